"""Fetching what the next batch needs while this one is computed, a little at each turn of the loops."""

from pdg import jit
from pdg.jit import LANES, Memory, Real
from pdg.kernels.batch import Batch
from pdg.mesh.geometry import Geometry


class Prefetch:
    """The requests are split between the faces' loop and the volume's, so that memory is busy during both."""

    def __init__(self, batch: Batch, registers: list[Memory]) -> None:
        plan, self._batch = batch.plan, batch
        following = Batch(plan, batch.index + 1)
        self._places = jit.integers("exterior_places", 0, batch.faces, batch.points, LANES)
        self._early = [self._places[batch.index + 3], following.own("faces", *plan.face_shape)]
        if not (plan.streams or plan.in_place):
            self._early.append(batch.nodal("new_state") if plan.collocated else batch.on_faces("new_traces"))
        if not plan.collocated:
            self._early.append(following.on_faces("traces"))
        self._late = [*registers, following.state, following.own("metric", *plan.metric_shape)]
        if plan.geometry is not Geometry.CURVED and batch.dim < 3:  # so little that the faces' loop has time for all
            self._early, self._late = self._early + self._late, []

    def on_face(self, face: Real, point: Real) -> None:
        """The neighbours' traces matter most: they are scattered, so the hardware cannot foresee them."""
        batch = self._batch
        for place in self._places[jit.next_batch(batch.index), face, point]:
            jit.numbers("exterior", 0).window(place, (batch.variables - 1) * LANES + 1).prefetch()
        for part in self._early:
            part.prefetch(face * batch.points + point, batch.faces * batch.points)

    def in_volume(self, piece: Real, pieces: int) -> None:
        for part in self._late:
            part.prefetch(piece, pieces)
