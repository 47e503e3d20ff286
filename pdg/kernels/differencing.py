"""Flux differencing on Lobatto nodes: Σ_j D_ij f_j becomes 2 Σ_j D_ij F(q_i, q_j), for a symmetric two-point flux F."""

from collections.abc import Sequence

import numpy as np

from pdg import jit
from pdg.formulas.graph import Expr, Vector, depends, in_order, parts_in, substitute
from pdg.jit import Memory, Real
from pdg.kernels import operators
from pdg.kernels.batch import Batch
from pdg.kernels.fibres import Fibre, fibres
from pdg.kernels.lowering import lower
from pdg.kernels.matrices import add_to


class TwoPointFlux:
    """The flux between the nodes of each line of a batch.

    What depends on one node alone is computed once. A mean that has cases, as the logarithmic one does, is a long
    chain of operations. So it gets a short loop of its own, whose turns the processor can overlap.
    """

    def __init__(self, batch: Batch, formulas: Vector) -> None:
        self._batch, self._formulas = batch, formulas
        q, other = batch.physics.q, batch.physics.other
        theirs = substitute(parts_in(formulas, other), dict(zip(other, q)))
        self._left: list[Expr] = list(dict.fromkeys([*parts_in(formulas, q), *theirs]))
        self._right = substitute(self._left, dict(zip(q, other)))
        self._prepared = jit.scratch(batch.nodes, len(self._left))
        for node in jit.loop(batch.nodes):
            self._prepared[node] = lower(self._left, batch.known(node) | batch.prepared(node))
        choices = [node for node in in_order(formulas, [*self._left, *self._right]) if node.op == "where"]
        self._means = [mean for mean in choices if not depends([mean], batch.physics.n)]
        self.pairs = np.transpose(np.triu_indices(batch.element.degree + 1, 1))  #: of the nodes of a line

    def means_along(self, axis: int) -> Memory:
        """(lines, pairs, means)"""
        element = self._batch.element
        lines = [Fibre(element, axis, number) for number in range(Fibre(element, axis, 0).count)]
        ends = np.array([line.node(self.pairs) for line in lines]).reshape(-1, 2)
        found = jit.scratch(len(ends), len(self._means))
        for k, mean in enumerate(self._means):
            for pair in jit.loop(len(ends)):
                (found[pair, k],) = lower([mean], self._known(*jit.table(ends)[pair]))
        return found.reshape(len(lines), len(self.pairs), len(self._means))

    def __call__(self, a: Real, b: Real, means: Memory, normal: list[Real]) -> list[Real]:
        known = self._known(a, b) | dict(zip(self._means, means)) | dict(zip(self._batch.physics.n, normal))
        return lower(self._formulas, known)

    def _known(self, a: Real, b: Real) -> dict[Expr, Real]:
        there = self._batch.fields(b)
        known = {key: 0.5 * (value + there[key]) for key, value in self._batch.fields(a).items()}
        known.update(zip(self._left, self._prepared[a]))
        known.update(zip(self._right, self._prepared[b]))
        return known


def divergence(batch: Batch, face_flux: Memory, out: Memory) -> None:
    """As `operators.divergence`. The terms F(q_i, q_i) are left out: they cancel the strong form's own face flux."""

    def diffusion(node: Real, direction: int) -> Sequence[Real]:
        if not batch.physics.diffusive:
            return [0.0] * batch.variables
        return [-g for g in batch.diffusive_flux(node, direction)]

    flux = TwoPointFlux(batch, batch.formulas.volume_flux)
    weights = jit.table(-2 * np.array(batch.element.factors[0].derivative[0]))
    for axis in range(batch.dim):
        means = flux.means_along(axis)
        for line in fibres(batch.element, axis):
            operators.fibre_divergence(line, diffusion, face_flux, out)
            for pair in jit.loop(len(flux.pairs)):
                i, j = jit.table(flux.pairs)[pair]
                a, b = line.node(i), line.node(j)
                normal = batch.metric(a, axis)
                if not batch.spec.affine:
                    normal = [0.5 * (m + n) for m, n in zip(normal, batch.metric(b, axis))]
                between = flux(a, b, means[line.number, pair], normal)
                add_to(out[a], [weights[i, j] * f for f in between])
                add_to(out[b], [weights[j, i] * f for f in between])
