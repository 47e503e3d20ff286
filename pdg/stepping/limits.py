"""The largest stable step of an element and an integrator, by von Neumann analysis of the 1D scheme.

On a box the spectrum is the sum of those along the axes, so the 1D limit holds for Σ_d speed_d / h_d.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cache

import numpy as np

from pdg.arrays import Array
from pdg.elements.element import Element
from pdg.elements.nodes import nodes_of
from pdg.elements.polynomials import rule_1d
from pdg.elements.shapes import LINE
from pdg.integrators import INTEGRATORS, RungeKutta
from pdg.kernels.plan import Formulas

_PHASES = np.exp(1j * np.linspace(0, np.pi, 25))


def step_weights(method: RungeKutta, formulas: Formulas, continuous: bool, element: Element) -> Array:
    """What waves, diffusion and sources add to 1 over the stable step, per unit of their rates; and `lone_share`."""
    physics = formulas.physics
    flux = (physics.dissipation, physics.damps_slow_waves)
    if method.order == 1 and (element.degree > 0 or physics.dissipation == 0):
        method = INTEGRATORS["ssprk3"]  # forward Euler has no stable step here, so this only serves warnings
    waves = wave_limit(element, method, *flux, continuous)
    if formulas.capturing:
        waves = min(waves, positivity_limit(element))
    elif element.degree == 0 and not physics.linear:  # finite volumes meet shocks, which linear stability ignores
        waves = min(waves, 1.25 * positivity_limit(element))
    diffusion = diffusion_limit(element, method, formulas.penalty, continuous) if physics.diffusive else np.inf
    strict = continuous or formulas.capturing or element.degree == 0
    return np.array(
        [1 / waves, 1 / diffusion, 1 / source_limit(method), 1 if strict else lone_share(element, method, *flux)]
    )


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


def _rows(element: Element, continuous: bool) -> list[_Row]:
    line = replace(element, shape=LINE, quadrature=element.kind, upwinding=abs(element.upwinding))
    return [_Row(line, 1, phase) for phase in _PHASES] + ([_Row(line, 3, 0)] if continuous else [])


def _wave_step(rows: list[_Row], method: RungeKutta, dissipation: float, slow_waves: bool, continuous: bool) -> float:
    speeds = (0.0, 0.5, 1.0) if slow_waves else (1.0,)
    spectra = [row.spectrum(a * row.central + dissipation * row.jumps, continuous) for row in rows for a in speeds]
    return largest_step(method.growth, np.concatenate(spectra))


@cache
def wave_limit(element: Element, method: RungeKutta, dissipation: float, slow_waves: bool, continuous: bool) -> float:
    """The largest stable Courant number. With `slow_waves`, waves of any speed get the fastest one's dissipation."""
    return _wave_step(_rows(element, continuous), method, dissipation, slow_waves, continuous) * _against_line(element)


@cache
def lone_share(element: Element, method: RungeKutta, dissipation: float, slow_waves: bool) -> float:
    """The share of a cell's stiffness that it has by itself. The rest comes from its neighbours, by their own sizes.

    So a small cell among large ones allows a longer step than a mesh of small cells does. Among equals the stiffest
    mode is a jump across a face, which decays at the mean of both cells' rates, and the share is at least a half.
    """
    rows = _rows(element, False)
    among_equals, alone = (
        _wave_step(r, method, dissipation, slow_waves, False) for r in (rows, [_Row(rows[0].line, 1, 0)])
    )
    return float(np.clip(1.05 * among_equals / alone, 0.55, 1))


@cache
def diffusion_limit(element: Element, method: RungeKutta, penalty: bool, continuous: bool) -> float:
    """The largest stable diffusivity × dt / h²."""
    strength = 2 * (element.degree + 1) * penalty
    spectra = [
        row.spectrum(row.central @ row.central + strength * row.jumps, continuous) for row in _rows(element, continuous)
    ]
    more_faces = 1 + 0.25 * (element.shape.dim - 1) * (penalty and element.shape.simplex)  # measured likewise
    return largest_step(method.growth, np.concatenate(spectra)) * _against_line(element) ** 2 / more_faces


def source_limit(method: RungeKutta) -> float:
    """The step times the source's rate. A source's modes are the solution itself, so this is well inside stability."""
    return largest_step(method.growth, np.array([-1.0 + 0j])) / 4


def positivity_limit(element: Element) -> float:
    """The Courant number up to which subcells and cell means stay positive (Zhang and Shu 2010)."""
    if element.shape.simplex:
        return rule_1d("lobatto", (element.degree + 4) // 2)[1][0] / element.shape.dim
    return rule_1d(element.kind, element.degree + 1)[1][0] / 2


def _against_line(element: Element) -> float:
    """A simplex's limit over that of a line, from the ratio of their trace constants, (N + 1)(N + dim) to (N + 1)².

    The factors are measured, from degree 0 to 20. The first fits even and flat lattices. From degree 3 on, the second
    is the stricter: it fits a fan of cells, whose stiffest mode gathers in the corner that they share.
    """
    degree = element.degree
    return min(0.95 * (degree + 1), 0.75 * (degree + 2)) / (degree + element.shape.dim) if element.shape.simplex else 1
