"""How a stage works with the processor's caches. Nothing here changes a result.

- It fetches what the next batch needs while this one is computed.
- A large run writes its new traces past the cache. They would be gone by the next stage anyway, and a store that
  bypasses the cache need not first read what it overwrites.
"""

from dataclasses import dataclass

from pdg import jit
from pdg.jit import Argument, Memory, Real, Value
from pdg.kernels import arguments
from pdg.kernels.batch import Batch, batch_in_turn, is_last_stage
from pdg.kernels.matrices import Rows
from pdg.kernels.spec import KernelSpec
from pdg.mesh.geometry import Geometry

_LARGE = 6 * 2**20  # bytes of a state, beyond which a stage's arrays together outgrow a large cache
_WINDOW = 2**17  # bytes of the state that are sure to be still in the second-level cache


def is_large(state_bytes: int) -> bool:
    """Whether the cache loses a state of this size from one stage to the next."""
    return state_bytes >= _LARGE


def batches_in_cache(spec: KernelSpec) -> int:
    """For how many batches after its own a batch's state can be read again cheaply."""
    return -(-_WINDOW // (len(spec.element.nodes) * spec.formulas.physics.count * spec.precision.vector_bytes))


def streams(spec: KernelSpec) -> bool:
    """Whether a stage writes its traces past the cache."""
    in_cache_already = spec.in_place
    read_by_limiter = spec.formulas.limits
    return spec.large and not (in_cache_already or read_by_limiter)


def trace_target(batch: Batch) -> Memory:
    """The batch's new traces, to be written in the manner that suits the run."""
    traces = batch.own(arguments.NEW_TRACES)
    return traces.uncached() if streams(batch.spec) else traces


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


@dataclass(frozen=True)
class Prefetch:
    """Requests for memory, split between the faces' loop and the volume's, so that memory is busy during both."""

    batch: Batch
    array: Argument  #: of the traces that the next batch will read
    places: Memory  #: where it will read them
    width: int  #: how many numbers at each place
    with_faces: list[Memory]
    with_volume: list[Memory]

    def on_face(self, point: Real) -> None:
        """The neighbours' traces matter most: they are scattered, so the hardware cannot foresee them."""
        for place in self.places[point] if self.width else []:
            jit.argument(self.array).window(place, (self.width - 1) * len(self.places[point]) + 1).prefetch()
        for part in self.with_faces:
            part.prefetch(point, self.batch.points)

    def in_volume(self, piece: Real, pieces: int) -> None:
        for part in self.with_volume:
            part.prefetch(piece, pieces)


def prefetch_for(batch: Batch, turn: Value, updated: list[Memory], writes_state: bool) -> Prefetch:
    """For a stage or slope kernel, which will change the `updated` arrays of this batch, besides state and traces."""
    spec = batch.spec
    if batch.physics.diffusive:
        following = Batch(spec, batch_in_turn(spec, jit.next_batch(turn)))
        places, width = following.own(arguments.OUTSIDE_FLUX_PLACES), len(batch.formulas.conducted)
        left = [batch.in_slot(arguments.UNFINISHED), following.in_slot(arguments.FLUX_TRACES)]
        parts = [places, *updated, batch.state, *left]
        return Prefetch(batch, arguments.FLUX_TRACE_ARRAY, places, 0 if _slots_stay(batch) else width, parts, [])
    written = []
    if writes_state and not (streams(spec) or spec.in_place):
        written = [batch.own(arguments.NEW_STATE if spec.collocated else arguments.NEW_TRACES)]
    return _reading_states(batch, written, updated)


def first_pass_prefetch(batch: Batch) -> Prefetch:
    if _slots_stay(batch):
        return _reading_states(batch, [], [])
    return _reading_states(batch, [batch.in_slot(arguments.FLUX_TRACES)], [batch.in_slot(arguments.UNFINISHED)])


def _slots_stay(batch: Batch) -> bool:
    """Whether the slots of a diffusive stage stay in the cache. In 3D, too many batches wait for a neighbour."""
    return batch.dim < 3


def _reading_states(batch: Batch, written: list[Memory], updated: list[Memory]) -> Prefetch:
    spec, places = batch.spec, jit.argument(arguments.OUTSIDE_PLACES)
    following = Batch(spec, batch.index + 1)
    with_faces = [places[batch.index + 3], following.own(arguments.FACE_GEOMETRY), *written]
    if not spec.collocated:
        with_faces.append(following.own(arguments.TRACES))
    with_volume = [*updated, following.state, following.own(arguments.METRIC)]
    if spec.formulas.face_fields:
        with_faces.append(following.own(arguments.FACE_FIELDS))
    if spec.formulas.both_sides:
        with_faces.append(following.own(arguments.BOTH_SIDES))
    if spec.formulas.field_numbers[arguments.STAGE_FIELDS]:
        with_volume.append(following.own(arguments.STAGE_FIELDS))
    if spec.geometry is not Geometry.CURVED and batch.dim < 3:  # so little that the faces' loop has time for all
        with_faces, with_volume = with_faces + with_volume, []
    next_places = places[jit.next_batch(batch.index)]
    return Prefetch(batch, arguments.TRACE_ARRAY, next_places, spec.traced, with_faces, with_volume)
