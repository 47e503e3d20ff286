"""Where each face point finds the trace on its other side.

    │ block 0 │ … │ mortars ║ from rank a │ from rank b │ … ║ boundaries │ rotated sides │ copies │ split faces │
      this rank's own traces    ghosts that other ranks send       ghosts that this rank fills

Every part has the axes (batch, row, variable, lane). In a block a row is a face point, and a lane a cell. Among the
ghosts there is one row, and a lane is a point. So a point's *place*, the index of its first variable, is all that a
kernel needs to know about its neighbour: variable v lies at place + v × lanes. `pdg.kernels.overwriting` has the reason
for the copies. The ghosts of split faces have further values after the variables: see `pdg.kernels.mortars`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from pdg.arrays import Array, chunks
from pdg.errors import InputError
from pdg.formulas.graph import Expr
from pdg.kernels.overwriting import Turns, overwritten, turns
from pdg.mesh.mortars import turned_face
from pdg.parallel.failure import together
from pdg.parallel.halo import Halo
from pdg.parallel.routes import Route
from pdg.schemes.layout import Block, Faces, Layout, MortarBlock, in_lanes, to_lanes


@dataclass(frozen=True)
class Patch:
    """Faces whose ghosts one formula computes. Their points are listed block by block, and face by face."""

    faces: Faces
    inside: Array  #: (batch, lane): the places of the formula's input; for split faces, (batch, point, lane)
    span: slice  #: of the ghosts
    sampled: dict[Expr, Array] = field(default_factory=dict)  #: the fields that have been found at its points

    @property
    def batches(self) -> int:
        return len(self.inside)

    def ghosts(self, array: Array) -> Array:
        """Its part of a trace `array`, with the axes of `inside`, and one for the values before the lanes."""
        return array[self.span].reshape(*self.inside.shape[:-1], -1, self.inside.shape[-1])


class TraceMap:
    """The plan of a trace array. If `collocated`, its own traces are the state itself, and rows are nodes.

    Boundary b belongs to patch `patch_of[b]`. If stages overwrite the array, `lags` has each block's `overwriting.lag`.
    If batches take turns in it, `slots` has each one's. `split_widths` are those of each mortar block's ghosts.
    """

    def __init__(
        self,
        layout: Layout,
        variables: int,
        collocated: bool,
        patch_of: list[int],
        rotations: int,
        lags: list[int] | None = None,
        slots: list[Array] | None = None,
        split_widths: Sequence[int] = (),
    ) -> None:
        self._layout, self._variables, self._collocated = layout, variables, collocated
        self._lanes, self._width, self._blocks = layout.lanes, variables * layout.lanes, layout.all_blocks
        self._slots = [np.arange(b.batches) for b in self._blocks] if slots is None else [s.astype(int) for s in slots]
        sizes = [(own.max() + 1) * self._rows(block) * self._width for block, own in zip(self._blocks, self._slots)]
        ends = np.cumsum([0, *sizes]).tolist()
        self.spans = [slice(*pair) for pair in zip(ends, ends[1:])]
        self.size: int = ends[-1]
        with together(layout.comm):
            if self.size >= 2**31:
                raise InputError(
                    f"one rank would hold over {2 * layout.precision.itemsize} GiB of traces, more than it can index."
                    " Use more ranks.",
                    ("mesh",),
                )

        places = [self._local_places(block) for block in self._blocks]
        self.halo = self._connect_ranks(places)
        self.boundaries, self.rotations = [], []
        for patch in range(max(patch_of, default=-1) + 1):
            faces = layout.faces_on([boundary for boundary, other in enumerate(patch_of) if other == patch])
            self.boundaries.append(self._patch(places, faces, self.places_on(faces)))
        for rotation in range(1, rotations + 1):
            self.rotations.append(self._diverted(places, [b.cells.links["rotation"] == rotation for b in self._blocks]))
        self.copies = [] if lags is None else [self._diverted(places, self._overtaken(places, lags, ends[-1]))]
        #: For each block of mortars, the faces that they split.
        self.split = [self._split(places, *each) for each in zip(layout.mortars, split_widths, strict=True)]
        #: For each block: (batch, face point, lane).
        self.places = [in_lanes(table, self._lanes) for table in places]

    def places_on(self, faces: Faces) -> Array:
        """The places of the cells' own traces, at all points of some faces."""
        places = []
        for index, (block, own) in enumerate(zip(self._layout.blocks, faces)):
            cells, points = block.element.points_on(*own)
            sides = block.element.face_of[points]
            places.append(self._place(index, cells, sides, points - block.element.face_starts[sides]))
        return self._layout.join(places, dtype=int).astype(np.uint32)

    def _has_nodes(self, block: Block) -> bool:
        return self._collocated and not isinstance(block, MortarBlock)

    def _rows(self, block: Block) -> int:
        return len(block.element.nodes) if self._has_nodes(block) else block.element.trace_size

    def _place(self, index: int, cells: Array, faces: Array, points: Array) -> Array:
        """Here `points` are counted within their faces."""
        block, faces = self._blocks[index], faces.astype(int)
        element = block.element
        rows = element.trace_node(faces, points) if self._has_nodes(block) else element.face_starts[faces] + points
        slots = self._slots[index][cells // self._lanes]
        return self.spans[index].start + (slots * self._rows(block) + rows) * self._width + cells % self._lanes

    def _find(self, numbers: Array, faces: Array, points: Array) -> Array:
        """The places (n, k) of `points` (n, k) on faces of this rank's cells."""
        places = np.zeros(points.shape, dtype=np.uint32)
        for index, which, cells in self._layout.locate(numbers):
            if len(which):
                places[which] = self._place(index, cells[:, None], faces[which, None], points.take(which, axis=0))
        return places

    def _local_places(self, block: Block) -> Array:
        element = block.element
        places = np.zeros((len(block.cells), element.trace_size), dtype=np.uint32)
        for like in element.like_faces:
            links, orders = block.cells.links[:, like.faces], like.split(element.face_orders)[:, 0]
            for piece in chunks(len(links), links.shape[1]):
                numbers, faces, orientations = (links[key][piece] for key in ("cell", "face", "orientation"))
                local = (numbers >= 0) & (links["rank"][piece] == self._layout.comm.rank)
                points = orders.take(orientations[local], axis=0)
                like.split(places[piece])[local] = self._find(numbers[local], faces[local], points)
        return places

    def _overtaken(self, places: list[Array], lags: list[int], first_ghost: int) -> list[Array]:
        """For each block, the faces (cells, faces) whose neighbour has its new traces before they have read the old.

        Those that read a ghost already are safe, whatever it is there for.
        """
        layout, blocks, masks = self._layout, self._blocks, []
        own = [turns(len(b.cells), b.early, index, len(blocks), b.lanes) for index, b in enumerate(blocks)]
        calls, batches = layout.of_neighbours([t.call for t in own]), layout.of_neighbours([t.batch for t in own])
        for block, table, lag, mine, *theirs in zip(blocks, places, lags, own, calls, batches):
            reader = Turns(mine.call[:, None], mine.batch[:, None])
            masks.append((table[:, block.element.face_starts] < first_ghost) & overwritten(reader, Turns(*theirs), lag))
        return masks

    def _diverted(self, places: list[Array], masks: list[Array]) -> Patch:
        """Make some faces read ghosts, which are computed from the traces that they have read so far."""
        faces = [np.nonzero(mask) for mask in masks]
        inside = [table[where] for table, where in zip(places, self._points_on(faces))]
        return self._patch(places, faces, self._layout.join(inside, dtype=np.uint32))

    def _split(self, places: list[Array], mortars: MortarBlock, width: int) -> Patch:
        """Its ghosts (batch, point, width, lane) have a face in each lane, and the points in the mortars' order."""
        element, start = self._blocks[mortars.owner].element, self.size
        cells, faces = mortars.split_cells[:, None], mortars.split_faces[:, None]
        turns = np.array([turned_face(element.shape, face) for face in range(len(element.shape.faces))])
        count, number = int(element.face_sizes[0]), np.arange(len(cells))[:, None]
        points = element.face_orders[turns[faces], np.arange(count)]
        ghosts = start + (number // self._lanes * count + np.arange(count)) * width * self._lanes + number % self._lanes
        places[mortars.owner][cells, element.face_starts[faces] + points] = ghosts
        self.size += mortars.batches // mortars.tiles * count * width * self._lanes
        inside = self._place(mortars.owner, cells, faces, points).astype(np.uint32)
        return Patch([], in_lanes(inside, self._lanes), slice(start, self.size))

    def _new_ghosts(self, count: int) -> Array:
        """The places of `count` new ghosts at the end of the array."""
        slots = np.arange(count)
        places = self.size + slots // self._lanes * self._width + slots % self._lanes
        self.size += -(-count // self._lanes) * self._width
        return places

    def _assign(self, places: list[Array], faces: Faces, ghosts: Array) -> None:
        for table, where in zip(places, self._points_on(faces)):
            table[where], ghosts = np.split(ghosts, [len(where[0])])

    def _points_on(self, faces: Faces) -> list[tuple[Array, Array]]:
        return [block.element.points_on(*own) for block, own in zip(self._blocks, faces)]

    def _connect_ranks(self, places: list[Array]) -> Halo:
        """Ask each neighbouring rank for the points that lie beyond this rank's faces, in whole batches."""
        layout, start = self._layout, self.size
        faces, wanted = [], []
        for block in self._blocks:
            links = block.cells.links
            faces.append(np.nonzero((links["cell"] >= 0) & (links["rank"] != layout.comm.rank)))
            cells, points = block.element.points_on(*faces[-1])
            found = links[cells, block.element.face_of[points]]
            theirs = block.element.face_orders[found["orientation"], points]
            wanted.append(np.column_stack([found["rank"], found["cell"], found["face"], theirs]))
        requests = layout.join(wanted, 4, dtype=int)
        ghosts, padded = np.zeros(len(requests), dtype=int), []
        for rank in np.unique(requests[:, 0]):
            mine = requests[:, 0] == rank
            ghosts[mine] = self._new_ghosts(mine.sum())
            padded.append(np.moveaxis(to_lanes(requests[mine], self._lanes), -1, 1).reshape(-1, 4))
        self._assign(places, faces, ghosts)

        requests = layout.join(padded, 4, dtype=int)
        route = Route(layout.comm, requests[:, 0])
        asked = route.forward(requests)
        first = self._find(asked[:, 1], asked[:, 2], asked[:, 3:]).astype(np.intp)
        # Ranks may differ in their lanes. A message is laid out in those of the rank that gets it.
        messages = [
            (points.reshape(-1, 1, lanes) + self._lanes * np.arange(self._variables)[:, None]).ravel()
            for points, lanes in zip(
                np.split(first, np.cumsum(route.received)[:-1]), layout.comm.allgather(self._lanes)
            )
        ]
        sent, received = route.received * self._variables, route.sent * self._variables
        return Halo(layout.comm, np.concatenate(messages), sent, received, start, layout.precision.stored)

    def _patch(self, places: list[Array], faces: Faces, inside: Array) -> Patch:
        start = self.size
        self._assign(places, faces, self._new_ghosts(len(inside)))
        return Patch(faces, in_lanes(inside, self._lanes), slice(start, self.size))
