"""The operators of a reference cell. Each applies a factor's own along all its fibres: sum factorisation.

Arrays have the axes (nodes, k), (face points, k) or (nodes, directions, k). A factor's operators are in `lines` or in
`dense`, which have the same functions.
"""

from collections.abc import Iterator
from types import ModuleType

import numpy as np

from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.jit import Memory, Real
from pdg.kernels import dense, lines
from pdg.kernels.batch import Batch
from pdg.kernels.fibres import Fibre, all_fibres
from pdg.kernels.matrices import Chore, Flux, Reader, Rows, Target, component, no_chore, part_of, rows_of


def _of(fibre: Fibre) -> ModuleType:
    return lines if fibre.element.shape.tensor else dense


def _nodal(fibre: Fibre, read: Reader) -> Reader:
    return lambda node: read(fibre.node(node))


def _on_faces(fibre: Fibre, read: Reader) -> Reader:
    return lambda point: read(fibre.point(point))


def _along(fibre: Fibre, flux: Flux) -> Flux:
    return lambda node, direction: flux(fibre.node(node), fibre.first_axis + direction)


def _at_points(fibre: Fibre, out: Memory) -> Target:
    return lambda point: out[fibre.point(point)]


def _vectors(fibre: Fibre, out: Memory) -> Target:
    return lambda row: out.reshape(0, out.shape[2])[fibre.vector(row)]


def divergence(batch: Batch, flux: Flux, face_flux: Memory, out: Memory, meanwhile: Chore = no_chore) -> None:
    """out = −div of the contravariant `flux`, with the outward `face_flux`."""
    for fibre in all_fibres(batch.element):
        fibre_divergence(fibre, flux, face_flux, out, meanwhile)


def fibre_divergence(fibre: Fibre, flux: Flux, face_flux: Memory, out: Memory, meanwhile: Chore = no_chore) -> None:
    """One fibre's part of the `divergence`. Those of the first factor set `out`, and the others add to it."""
    chore = part_of(part_of(meanwhile, fibre.way, len(fibre.cell.factors)), fibre.number, fibre.count)
    volume, surface = _along(fibre, flux), _on_faces(fibre, rows_of(face_flux))
    _of(fibre).divergence(fibre.element, volume, surface, lambda node: out[fibre.node(node)], fibre.way > 0, chore)


def lifted(batch: Batch, face_flux: Memory) -> Rows:
    """Loop over (node, its part of the lift of `face_flux`). A node may come more than once."""
    for fibre in all_fibres(batch.element):
        for node, values in _of(fibre).lifted(fibre.element, _on_faces(fibre, rows_of(face_flux)), face_flux.shape[1]):
            yield fibre.node(node), values


def gradient(batch: Batch, at_nodes: Reader, on_faces: Reader, out: Memory) -> None:
    """out = the derivatives along the directions, of values that jump to those `on_faces`."""
    for fibre in all_fibres(batch.element):
        readers = _nodal(fibre, at_nodes), _on_faces(fibre, on_faces)
        _of(fibre).gradient(fibre.element, *readers, _vectors(fibre, out))


def slopes(batch: Batch, at_nodes: Reader, out: Memory) -> None:
    """As `gradient`, for the cell's own polynomials."""
    for fibre in all_fibres(batch.element):
        for row, values in _of(fibre).slopes(fibre.element, _nodal(fibre, at_nodes), out.shape[2]):
            _vectors(fibre, out)(row)[()] = values


def normal_traces(batch: Batch, flux: Memory) -> Iterator[tuple[Real, Real, list[Real]]]:
    """Loop over (face, face point, the outward component there of the contravariant `flux`)."""
    for fibre in all_fibres(batch.element):
        along = _along(fibre, lambda node, direction: component(flux, direction, node))
        for point, values in _of(fibre).normal_traces(fibre.element, along, flux.shape[2]):
            yield fibre.face(point), fibre.point(point), values


def traces(element: Element, values: Memory, out: Memory) -> None:
    """out = `values` on the faces."""
    for fibre in all_fibres(element):
        _of(fibre).traces(fibre.element, _nodal(fibre, rows_of(values)), _at_points(fibre, out))


def _transform(fibre: Fibre, matrix: Array, data: Memory) -> None:
    for row, values in _of(fibre).times(matrix, _nodal(fibre, rows_of(data)), data.shape[1]):
        data[fibre.node(row)] = values


def to_modes(element: Element, data: Memory) -> None:
    """Replace the values `data` by their coefficients in the orthonormal basis."""
    for fibre in all_fibres(element):
        _transform(fibre, fibre.element.nodes.inverse_vandermonde, data)


def from_modes(element: Element, data: Memory) -> None:
    """The reverse of `to_modes`."""
    for fibre in all_fibres(element):
        _transform(fibre, fibre.element.nodes.vandermonde, data)


def _of_modes(element: Element, shares: Array) -> Array:
    """From a share for each degree, one for each mode of a factor."""
    return shares[element.shape.degrees(element.degree)[:, 0]]


def weighted_modes(element: Element, read: Reader, width: int, shares: Array) -> Iterator[list[Real]]:
    """Loop over terms whose squares add up to the energy of the modes, each times the `shares` of its degree.

    A mode counts once for each factor, with its degree in that.
    """
    for fibre in all_fibres(element):
        own = _of_modes(fibre.element, shares)
        matrix = (np.sqrt(own)[:, None] * fibre.element.nodes.inverse_vandermonde)[own > 0]
        for _, values in _of(fibre).times(matrix, _nodal(fibre, read), width):
            yield [fibre.root_weight * value for value in values]


def filtered(element: Element, read: Reader, width: int, shares: Array) -> Rows:
    """Loop over (node, part of the modes, each times the `shares` of its degree), as in `weighted_modes`."""
    for fibre in all_fibres(element):
        nodes = fibre.element.nodes
        matrix = nodes.vandermonde * _of_modes(fibre.element, shares) @ nodes.inverse_vandermonde
        for node, values in _of(fibre).between_nodes(fibre.element, matrix, _nodal(fibre, read), width):
            yield fibre.node(node), values
