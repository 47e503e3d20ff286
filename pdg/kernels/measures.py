"""Kernels that measure the solution. They write to nothing that a stage reads.

A formula's gradient is that of the cell's own polynomial, as in pictures and exports.
"""

from dataclasses import dataclass

from pdg import jit
from pdg.formulas.graph import TIME, Expr, depends
from pdg.jit import Kernel, Value
from pdg.kernels import arguments, operators
from pdg.kernels.batch import Batch
from pdg.kernels.diffusion import own_slopes, physical_gradient
from pdg.kernels.lowering import field_symbols, lower
from pdg.kernels.matrices import Rows, add_to
from pdg.kernels.spec import KernelSpec


@dataclass(frozen=True)
class NodalFormulas:
    formulas: tuple[Expr, ...]  #: as `with_fields` leaves them
    fields: int  #: how many of those there are

    @property
    def lengths(self) -> dict[str, int]:
        return {"formula": len(self.formulas), "measure_field": self.fields}

    def at_nodes(self, batch: Batch) -> Rows:
        """Loop over (node, their values there)."""
        physics = batch.physics
        slopes = own_slopes(batch) if depends(self.formulas, physics.slopes) else None
        for node in jit.loop(batch.nodes):
            known = {TIME: batch.time, **dict(zip(physics.q, batch.state[node]))}
            if self.fields:
                known.update(zip(field_symbols(self.fields), batch.own(arguments.MEASURE_FIELDS)[node]))
            if slopes is not None:
                known |= physical_gradient(batch, node, slopes, physics.gradient)
            yield node, lower(self.formulas, known)


def integral_kernel(spec: KernelSpec, nodal: NodalFormulas) -> Kernel:
    """Stores each cell's integrals, by the rule of its nodes. Those of an affine cell lack its Jacobian."""

    def integrate(index: Value) -> None:
        batch, total = Batch(spec, index), jit.scratch(len(nodal.formulas))
        total[()] = [0.0] * len(total)
        for node, values in nodal.at_nodes(batch):
            add_to(total, [batch.mass(node) * value for value in values])
        batch.own(arguments.CELL_SUMS)[()] = total

    return spec.measuring_kernel(integrate, **nodal.lengths)


def averaging_kernel(spec: KernelSpec, nodal: NodalFormulas) -> Kernel:
    """Draws the means towards the values before and after a step."""

    def average(index: Value) -> None:
        batch = Batch(spec, index)
        means, last, weights = batch.own(arguments.MEANS), batch.own(arguments.LAST_VALUES), arguments.MEAN_WEIGHTS
        for node, values in nodal.at_nodes(batch):
            terms = zip(means[node], last[node], values, jit.argument(weights))
            means[node] = [mean + (a * (old - mean) + b * (new - mean)) for mean, old, new, (a, b) in terms]
            last[node] = values

    return spec.measuring_kernel(average, **nodal.lengths)


def slope_trace_kernel(spec: KernelSpec) -> Kernel:
    """Stores the state's gradient on the faces, for integrals over a boundary."""
    physics = spec.formulas.physics

    def slope_traces(index: Value) -> None:
        batch = Batch(spec, index)
        slopes, gradient = own_slopes(batch), jit.scratch(batch.nodes, len(physics.slopes))
        for node in jit.loop(batch.nodes):
            gradient[node] = physical_gradient(batch, node, slopes, physics.gradient).values()
        row = jit.argument(arguments.SLOPE_ROWS)[index] - 1
        operators.traces(spec.element, gradient, jit.argument(arguments.SLOPE_TRACES)[row])

    return spec.measuring_kernel(slope_traces, slope=len(physics.slopes))
