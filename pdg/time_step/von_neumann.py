"""The largest stable step of the 1D scheme with an element's degree and nodes, by von Neumann analysis.

On a box the spectrum is the sum of those along the axes, so the 1D limit holds for Σ_d speed_d / h_d.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.nodes import nodes_of
from pdg.elements.shapes import LINE
from pdg.integrators import RungeKutta

_PHASES = np.exp(1j * np.linspace(0, np.pi, 25))


def largest_step(growth: Callable[[Array], Array], eigenvalues: Array, slack: float = 1e-9) -> float:
    """The step up to which no mode grows by more than `slack` per step, beyond what the equation itself makes it."""
    radius = float(np.abs(eigenvalues).max(initial=0.0))
    if radius == 0:
        return np.inf
    damped = np.minimum(eigenvalues.real, 0) + 1j * eigenvalues.imag
    low, high = 0.0, 8 / radius
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if np.abs(growth(middle * damped)).max() <= 1 + slack else (low, middle)
    return low


class _Row:
    """`cells` cells of width 1. Beyond the ends lies the same row times a phase, or for a phase of 0, nothing."""

    def __init__(self, line: Element, cells: int, phase: complex) -> None:
        each = np.eye(cells)
        self.line, self.cells, self.phase = line, cells, phase
        self.next = np.eye(cells, k=1) + phase * np.eye(cells, k=1 - cells)
        left, right = (np.kron(each, row[None]) for row in line.trace)
        lift_left, lift_right = (2 * np.kron(each, column[:, None]) for column in line.lift.T)
        ahead, behind = self.next @ left, self.next.conj().T @ right
        #: −∂/∂x with the central flux, and the decay that a flux of half the jump causes.
        self.central = (
            2 * np.kron(each, line.weak[0]) + (lift_left @ (left + behind) - lift_right @ (right + ahead)) / 2
        )
        self.jumps = -(lift_left @ (left - behind) + lift_right @ (right - ahead)) / 2

    def spectrum(self, matrix: Array, continuous: bool) -> Array:
        if not continuous:
            return np.linalg.eigvals(matrix)
        degree = self.line.degree
        hats = nodes_of(LINE, degree, "lobatto").lagrange(self.line.nodes.coordinates)
        basis = np.kron(np.eye(self.cells), hats[:, :-1]) + np.kron(self.next, hats[:, -1:] * np.eye(degree)[0])
        if self.phase == 0:
            basis = np.column_stack([basis, np.kron(np.eye(self.cells)[-1], hats[:, -1])])
        weighted = basis.conj().T * np.tile(self.line.weights, self.cells)
        return np.linalg.eigvals(np.linalg.solve(weighted @ basis, weighted @ matrix @ basis))


def _line(element: Element) -> Element:
    return replace(element, shape=LINE, quadrature=element.kind, upwinding=abs(element.upwinding))


def _rows(element: Element, continuous: bool) -> list[_Row]:
    line = _line(element)
    periodic = [_Row(line, 1, phase) for phase in _PHASES]
    return [*periodic, _Row(line, 3, 0)] if continuous else periodic


def _wave_step(rows: list[_Row], method: RungeKutta, dissipation: float, slow_waves: bool, continuous: bool) -> float:
    speeds = (0.0, 0.5, 1.0) if slow_waves else (1.0,)
    spectra = [row.spectrum(a * row.central + dissipation * row.jumps, continuous) for row in rows for a in speeds]
    return largest_step(method.growth, np.concatenate(spectra))


@cache
def wave_limit(element: Element, method: RungeKutta, dissipation: float, slow_waves: bool, continuous: bool) -> float:
    """The largest stable Courant number. With `slow_waves`, waves of any speed get the fastest one's dissipation."""
    return _wave_step(_rows(element, continuous), method, dissipation, slow_waves, continuous)


@cache
def lone_cell_limit(element: Element, method: RungeKutta, dissipation: float, slow_waves: bool) -> float:
    """The same for one cell, with nothing beyond its faces."""
    return _wave_step([_Row(_line(element), 1, 0)], method, dissipation, slow_waves, False)


@cache
def highest_wavenumber(element: Element, continuous: bool) -> float:
    """The largest eigenvalue of h ∂/∂x, with the central flux that diffusion takes its gradients with."""
    return max(float(np.abs(row.spectrum(row.central, continuous)).max()) for row in _rows(element, continuous))


@cache
def diffusion_limit(element: Element, method: RungeKutta, penalty: bool, continuous: bool) -> float:
    """The largest stable diffusivity × dt / h²."""
    strength = 2 * (element.degree + 1) if penalty else 0
    spectra = [
        row.spectrum(row.central @ row.central + strength * row.jumps, continuous) for row in _rows(element, continuous)
    ]
    return largest_step(method.growth, np.concatenate(spectra))
