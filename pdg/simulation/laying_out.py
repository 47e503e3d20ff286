"""From a mesh to a layout: the element of each cell, and the absorbing layer."""

import numpy as np

from pdg.arrays import Array
from pdg.case.layer import layer_of
from pdg.case.methods import quadrature_on
from pdg.case.problem import Problem
from pdg.elements.element import Element
from pdg.errors import InputError
from pdg.mesh.mesh import Mesh
from pdg.parallel.failure import Comm
from pdg.schemes.layout import Group, Layout


def lay_out(problem: Problem, mesh: Mesh, comm: Comm) -> Layout:
    """The cells of `mesh`, each with its element. The mesh can then go, which makes room for the arrays."""
    scheme = problem.settings.scheme
    quadrature = quadrature_on(problem.settings, [part.shape for part in mesh.parts])
    upwinding = 0.0
    if scheme.method == "petrov_galerkin":  # τ h d/dx is 2τ d/dr
        upwinding = 2 * scheme.tau * float(np.sign(problem.equation.velocity[0].value))  # type: ignore[attr-defined]

    ends = np.cumsum([0, *mesh.counts]).tolist()
    groups, degrees = [], sorted(set(scheme.degrees))
    for index, (part, first, last) in enumerate(zip(mesh.parts, ends, ends[1:])):
        elements = [Element(part.shape, degree, quadrature, upwinding) for degree in degrees]
        of_cells = mesh.degrees[index] if mesh.degrees else _listed_degrees(problem, part.numbers, mesh.size)
        if len(elements) == 1:
            groups.append(Group(elements[0], part.order, last - first, range(first, last)))
        else:
            groups += [Group.of(e, part.order, part.numbers[of_cells == e.degree], mesh.size, comm) for e in elements]
    groups = [group for group in groups if group.count]
    section = problem.settings.absorbing_layer
    layer = layer_of(section, mesh.roots or mesh, comm) if section else None
    physics = problem.physics
    return Layout(mesh, groups, physics.count, len(physics.product.levels), layer, problem.precision, comm)


def _listed_degrees(problem: Problem, numbers: Array, cells: int) -> Array:
    """Those of some cells, where a case gives one degree, or in 1D a list."""
    degrees, children = problem.settings.scheme.degrees, 2**problem.settings.mesh.refine
    if len(degrees) > 1 and len(degrees) * children != cells:
        raise InputError(f"there are {len(degrees)} degrees for {cells // children} cells.", ("scheme", "degree"))
    return np.take(degrees, numbers // children, mode="clip")
