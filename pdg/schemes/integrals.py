"""Integrals over the mesh and over its boundaries. Kernels leave a term for each cell or boundary point."""

from collections.abc import Mapping, Sequence

import numpy as np

from pdg.arrays import Array
from pdg.equations.boundaries import Condition
from pdg.equations.measures import Integral, outfluxes
from pdg.formulas.graph import Expr, Vector, depends, substitute
from pdg.jit import Argument, Call, KernelStore
from pdg.kernels import arguments
from pdg.kernels.ghosts import value_kernel
from pdg.kernels.measures import integral_kernel, slope_trace_kernel
from pdg.parallel.sums import global_sum
from pdg.schemes.layout import Faces, from_lanes, in_lanes, rows_of_batches, runs_of
from pdg.schemes.nodal import NodalKernel
from pdg.schemes.operator import Operator
from pdg.schemes.patches import PatchKernel, patch_weights
from pdg.schemes.schedule import Schedule
from pdg.schemes.traces import Patch


class Integrals:
    """Calling it gives their values for the present state, with the same bits on any ranks. That is collective.

    `numbers` has the boundaries that each name stands for, as in `Layout.boundary_names`.
    """

    def __init__(self, operator: Operator, integrals: Sequence[Integral], numbers: Mapping[str, list[int]]) -> None:
        self._operator, self._names = operator, [integral.name for integral in integrals]
        groups: dict[str | None, dict[str, Expr]] = {}
        for integral in integrals:
            groups.setdefault(integral.boundary, {})[integral.name] = integral.formula
        self._inside = groups.pop(None, {})
        self._over_mesh = OverMesh(operator, list(self._inside.values()), operator.store) if self._inside else None

        on_boundaries = {name: list(formulas.values()) for name, formulas in groups.items() if name is not None}
        self._traces = _Traces(operator, [(numbers[name], formulas) for name, formulas in on_boundaries.items()])
        self._over_boundaries = [
            (list(groups[name]), _OverBoundary(operator, formulas, numbers[name], self._traces))
            for name, formulas in on_boundaries.items()
        ]

    def __call__(self, time: float) -> dict[str, float]:
        found = dict(zip(self._inside, self._over_mesh(time))) if self._over_mesh else {}
        self._operator.step_start[0] = time
        for call in self._traces.calls[self._operator.buffer]:
            call()
        for names, over_boundary in self._over_boundaries:
            found.update(zip(names, over_boundary()))
        return {name: found[name] for name in self._names}


class OverMesh:
    """The integrals of `formulas`, by the rule under which the scheme conserves the variables."""

    def __init__(self, operator: Operator, formulas: Vector, store: KernelStore) -> None:
        self._layout, self._count = operator.layout, len(formulas)
        self._sums = [np.zeros((block.batches, len(formulas), block.lanes)) for block in self._layout.blocks]
        arrays = [{arguments.CELL_SUMS: sums} for sums in self._sums]
        self._kernel = NodalKernel(operator, formulas, integral_kernel, arrays, store)
        self._jacobians = [
            own.volumes / block.element.shape.volume if block.affine else np.ones(len(block.cells))
            for block, own in zip(self._layout.blocks, operator.coefficients)
        ]

    def __call__(self, time: float) -> list[float]:
        self._kernel(time)
        with np.errstate(all="ignore"):
            terms = [from_lanes(sums, len(scale)) * scale[:, None] for sums, scale in zip(self._sums, self._jacobians)]
        return global_sum(self._layout.comm, self._layout.join(terms, self._count)).tolist()


class _Traces:
    """The `calls`, for each buffer, that put on the measured faces what their formulas need besides the state."""

    def __init__(self, operator: Operator, measured: list[tuple[list[int], list[Expr]]]) -> None:
        self._operator, physics = operator, operator.physics
        self.calls: list[list[Call]] = [[], []]
        self.arrays: dict[Argument, Array] = {}

        by_diffusion = outfluxes(physics.count)[1]
        if physics.diffusive and (wanted := [n for own, f in measured if depends(f, by_diffusion) for n in own]):
            schedule = Schedule(operator, captures=True)
            batches = [np.unique(cells // operator.layout.lanes) for cells, _ in operator.layout.faces_on(wanted)]
            self.calls = [schedule.flux_traces(batches, buffer) for buffer in (0, 1)]
        if wanted := [n for own, formulas in measured if depends(formulas, physics.slopes) for n in own]:
            self._add_slopes(operator.layout.faces_on(wanted))

    def _add_slopes(self, faces: Faces) -> None:
        operator, blocks = self._operator, self._operator.layout.blocks
        self._rows = [
            rows_of_batches(np.isin(np.arange(len(block.cells)), cells), block.lanes)[0]
            for block, (cells, _) in zip(blocks, faces)
        ]
        shapes = [
            (int(rows.max()), b.element.trace_size, len(operator.physics.slopes), b.lanes)
            for b, rows in zip(blocks, self._rows)
        ]
        self._starts = np.cumsum([0, *(np.prod(shape) for shape in shapes)])
        array = self.arrays[arguments.SLOPE_TRACE_ARRAY] = np.zeros(self._starts[-1])
        own = [
            {arguments.SLOPE_ROWS: rows, arguments.SLOPE_TRACES: part.reshape(shape)}
            for rows, part, shape in zip(self._rows, np.split(array, self._starts[1:]), shapes)
        ]
        kernels, runs = operator.kernels(slope_trace_kernel), [runs_of(np.flatnonzero(rows)) for rows in self._rows]
        for buffer, calls in enumerate(self.calls):
            calls += operator.bind_runs(kernels, buffer, {}, own, runs)

    def places(self, faces: Faces, formulas: Vector) -> dict[Argument, Array]:
        """Where the points of some faces find the traces that `formulas` use."""
        operator, physics = self._operator, self._operator.physics
        places = {arguments.INSIDE_PLACES: operator.map.places_on(faces)}
        if operator.diffusion:
            places[arguments.INSIDE_FLUX_PLACES] = operator.diffusion.map.places_on(faces)
        if depends(formulas, physics.slopes):
            parts = []
            for block, (cells, sides), rows, start in zip(operator.layout.blocks, faces, self._rows, self._starts):
                of_points, points = block.element.points_on(cells, sides)
                points += (rows[of_points // block.lanes].astype(int) - 1) * block.element.trace_size
                parts.append(start + points * len(physics.slopes) * block.lanes + of_points % block.lanes)
            places[arguments.INSIDE_SLOPE_PLACES] = operator.layout.join(parts, dtype=int).astype(np.uint32)
        return {argument: in_lanes(array, operator.layout.lanes) for argument, array in places.items()}


class _OverBoundary:
    """The integrals of `formulas` over some boundaries, by the rule and with the fluxes that the scheme has there."""

    def __init__(self, operator: Operator, formulas: Vector, numbers: list[int], traces: _Traces) -> None:
        self._operator, self._count, layout = operator, len(formulas), operator.layout
        self._calls: list[list[Call]] = [[], []]
        self._values: list[tuple[Array, Array]] = []  # for each condition, with the weights of its points
        for index, condition in enumerate(operator.boundaries.of_patches):
            faces = layout.faces_on([number for number in numbers if operator.boundaries.patch_of[number] == index])
            if not any(len(cells) for cells, _ in faces):
                continue
            places = traces.places(faces, formulas)
            patch = Patch(faces, places[arguments.INSIDE_PLACES], slice(0))
            values = np.zeros((patch.batches, len(formulas), layout.lanes))
            own = substitute(formulas, _fluxes(condition, operator.formulas.penalty))
            kernel = PatchKernel(
                operator, patch, own, value_kernel, places | traces.arrays | {arguments.POINT_VALUES: values}
            )
            for buffer, calls in enumerate(self._calls):
                calls.append(kernel.bind(operator.shared_arrays(buffer)))
            self._values.append((values, patch_weights(layout, patch)[:, None]))

    def __call__(self) -> list[float]:
        layout = self._operator.layout
        for call in self._calls[self._operator.buffer]:
            call()
        with np.errstate(all="ignore"):
            terms = [from_lanes(values, len(weights)) * weights for values, weights in self._values]
        return global_sum(layout.comm, layout.join(terms, self._count)).tolist()


def _fluxes(condition: Condition, penalty: bool) -> dict[Expr, Expr]:
    """What the symbols of `outfluxes` are under a condition."""
    physics = condition.physics
    by_waves, by_diffusion = outfluxes(physics.count)
    inward = condition.diffusion_through(penalty) if physics.diffusive else physics.diffusive_flux
    return dict(zip([*by_waves, *by_diffusion], [*condition.waves_through, *(-flux for flux in inward)]))
