"""How a stage works with the processor's caches. Most stages are bound by memory. Nothing here changes a result.

- It fetches what the next batch needs while this one is computed.
- A large run writes its new traces past the cache. They would be gone by the next stage anyway, and a store that
  bypasses the cache need not first read what it overwrites.
"""

from pdg import jit
from pdg.jit import LANES, Memory, Real
from pdg.kernels import arguments
from pdg.kernels.batch import Batch, is_last_stage
from pdg.kernels.matrices import Rows
from pdg.kernels.spec import KernelSpec
from pdg.mesh.geometry import Geometry

_LARGE = 3 * 2**18  # numbers in a state, beyond which a stage's arrays together outgrow a large cache
_WINDOW = 2**14  # numbers of the state that are sure to be still in the second-level cache


def is_large(state_size: int) -> bool:
    """Whether the cache loses a state of this many numbers from one stage to the next."""
    return state_size >= _LARGE


def batches_in_cache(spec: KernelSpec) -> int:
    """For how many batches after its own a batch's state can be read again cheaply."""
    return -(-_WINDOW // (len(spec.element.nodes) * spec.formulas.physics.count * LANES))


def streams(spec: KernelSpec) -> bool:
    """Whether a stage writes its traces past the cache."""
    in_cache_already = spec.in_place
    read_by_limiter = spec.collocated and spec.formulas.capturing
    return spec.large and not (in_cache_already or read_by_limiter)


def trace_target(spec: KernelSpec, traces: Memory) -> Memory:
    """`traces`, to be written in the manner that suits the run."""
    return traces.uncached() if streams(spec) else traces


def store_state(batch: Batch, rows: Rows, surveyed: bool) -> Memory:
    """Store the new state from its `rows`, and return where the stage can read it again.

    A state that is its own traces may go past the cache. If it is `surveyed`, the last stage then keeps a copy.
    """
    new_state = batch.own(arguments.NEW_STATE)
    if not (batch.spec.collocated and streams(batch.spec)):
        for node, values in rows:
            new_state[node] = values
        return new_state
    copy, is_last = jit.scratch(batch.nodes, batch.variables), is_last_stage()
    for node, values in rows:
        new_state.uncached()[node] = values
        if surveyed:
            with jit.when(is_last):
                copy[node] = values
    return copy


class Prefetch:
    """Requests for memory, split between the faces' loop and the volume's, so that memory is busy during both.

    `updated` are the arrays of this batch that the kernel will change at its end, apart from the state and its traces.
    """

    def __init__(self, batch: Batch, updated: list[Memory], writes_state: bool, first_pass: bool = False) -> None:
        spec, self._batch = batch.spec, batch
        following = Batch(spec, batch.index + 1)
        self._array, self._width = arguments.TRACE_ARRAY, batch.variables
        self._places = jit.argument(arguments.OUTSIDE_PLACES)
        second = batch.physics.diffusive and not first_pass
        if second:
            self._array, self._width = arguments.FLUX_TRACE_ARRAY, len(batch.formulas.conducted)
            self._places = jit.argument(arguments.OUTSIDE_FLUX_PLACES)
            updated = [*updated, following.own(arguments.UNFINISHED), following.own(arguments.FLUX_TRACES)]
        self._on_faces = [self._places[batch.index + 3], following.own(arguments.FACE_GEOMETRY)]
        if writes_state and not (streams(spec) or spec.in_place):
            self._on_faces.append(batch.own(arguments.NEW_STATE if spec.collocated else arguments.NEW_TRACES))
        if not spec.collocated:
            self._on_faces.append(following.own(arguments.TRACES))
        self._in_volume = [*updated, following.state, following.own(arguments.METRIC)]
        if (
            second or spec.geometry is not Geometry.CURVED and batch.dim < 3
        ):  # so little that the faces' loop has time for all
            self._on_faces, self._in_volume = self._on_faces + self._in_volume, []

    @classmethod
    def for_first_pass(cls, batch: Batch) -> "Prefetch":
        return cls(batch, [batch.own(arguments.UNFINISHED), batch.own(arguments.FLUX_TRACES)], False, True)

    def on_face(self, face: Real, point: Real) -> None:
        """The neighbours' traces matter most: they are scattered, so the hardware cannot foresee them."""
        batch = self._batch
        for place in self._places[jit.next_batch(batch.index), face, point]:
            jit.argument(self._array).window(place, (self._width - 1) * LANES + 1).prefetch()
        for part in self._on_faces:
            part.prefetch(face * batch.points + point, batch.faces * batch.points)

    def in_volume(self, piece: Real, pieces: int) -> None:
        for part in self._in_volume:
            part.prefetch(piece, pieces)
