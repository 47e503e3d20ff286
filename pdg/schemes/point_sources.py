"""The cells that hold the point sources, and the loads that those put on their nodes."""

from itertools import islice

import numpy as np

from pdg.arrays import Array, format_point, per_row
from pdg.equations.physics import Physics
from pdg.errors import InputError
from pdg.formulas.graph import POSITION, Vector, as_expr, evaluate, in_order, parts_in, scattered, substitute
from pdg.formulas.jumps import one_sided
from pdg.jit import Argument
from pdg.kernels import arguments
from pdg.mesh.geometry import exact_rule, has_own_matrices, jacobians, mass_matrices
from pdg.mesh.locate import ON_CURVES, Locator, combine
from pdg.parallel.failure import Comm
from pdg.parallel.sums import global_max
from pdg.schemes.layout import Block, Layout
from pdg.schemes.sampling import draw_in

_ALIKE = 1e-3  # of a strength: how far the cells that share a source may disagree on it
_PARTS = 2**20  # into which the largest share of a source is divided
_ARITHMETIC = ("add", "sub", "mul", "div", "neg")


class PointLoads:
    """`arrays` has each block's arguments, and `strengths` the formulas of the rows of STRENGTHS.

    A source on a face or a vertex is shared by the cells that meet there, and each takes the strength in its own
    material. Building this is collective.
    """

    def __init__(self, layout: Layout, physics: Physics, volumes: list[Array]) -> None:
        """`volumes` are those of each block's cells."""
        sources, comm = physics.point_sources, layout.comm
        targets = np.array([source.at for source in sources], dtype=float)
        locators = [Locator(block.cells.nodes, block.cells.points) for block in layout.blocks]
        held = _holders(comm, locators, targets)
        self.cells = [cells for _, cells in held]  #: of each block, that hold one
        mine = layout.join([which for which, _ in held], dtype=int)
        sharers = comm.allreduce(np.bincount(mine, minlength=len(sources)))

        places = [locator.coordinates(cells, targets[which]) for locator, (which, cells) in zip(locators, held)]
        in_cells = [
            own
            for block, (which, cells), coordinates in zip(layout.blocks, held, places)
            for own in _in_cells(physics, block, cells, which, coordinates)
        ]
        self.warnings = _ambiguous(comm, physics, mine, [strengths for strengths, _ in in_cells], sharers)
        capacities = np.array([own for _, own in in_cells]).reshape(len(mine), physics.count)
        weights = _weights(comm, mine, capacities, sharers).tolist()
        weighted = ([w * s for w, s in zip(own, strengths)] for own, (strengths, _) in zip(weights, in_cells))

        rows: dict[tuple[int, ...], tuple[int, Vector]] = {}  # by identity, since == on formulas builds a formula
        self.arrays = []
        for block, coordinates, (which, cells), volume in zip(layout.blocks, places, held, volumes):
            loads = _loads(block, cells, coordinates) / sharers[which, None]
            if block.affine:  # whose J is divided out
                loads *= block.element.shape.volume / volume[cells, None]
            strengths = list(islice(weighted, len(cells)))
            own_rows = np.array([rows.setdefault(tuple(map(id, own)), (len(rows), own))[0] for own in strengths], int)
            self.arrays.append(_by_batch(block, cells, which, loads, own_rows))
        self.strengths: tuple[Vector, ...] = tuple(tuple(own) for _, own in rows.values())
        self.values = np.zeros((len(rows), physics.count, layout.lanes))
        for arrays in self.arrays:
            arrays[arguments.STRENGTHS] = self.values


def _holders(comm: Comm, locators: list[Locator], targets: Array) -> list[tuple[Array, Array]]:
    """For each block, the pairs of a source and a cell that holds it, as two arrays."""
    found = [locator.candidates(targets, ON_CURVES) for locator in locators]
    nearest = np.full(len(targets), np.inf)
    for which, _, outside in found:
        np.minimum.at(nearest, which, outside)
    nearest = -global_max(comm, -nearest)
    if len(lost := np.flatnonzero(np.isinf(nearest))):
        cause = f"the point {format_point(targets[lost[0]])} lies outside the mesh."
        raise InputError(cause, ("point_sources", int(lost[0]), "at"))
    held = []
    for which, cells, outside in found:
        near = outside <= 1.01 * nearest[which]
        held.append((which[near], cells[near]))
    return held


def _in_cells(
    physics: Physics, block: Block, cells: Array, sources: Array, coordinates: Array
) -> list[tuple[Vector, Array]]:
    """The strengths of some `sources` as formulas of the time, and each variable's capacity, in their cells.

    A capacity is what it takes to raise a variable by one, as the density is for a velocity.

    Where the material of waves varies, they are divided by its response at the source, and the stage applies that of
    each node. So the cell gets the force or the current that was meant, whatever its nodes see.
    """
    if not len(cells):
        return []
    element, own = block.element, block.cells[cells]
    drawn = draw_in(element.shape, element.degree, coordinates)
    inner = combine(own.nodes.lagrange(drawn), own.points)
    capacities = [as_expr(term) for term in _diagonal(physics)]
    found: list[tuple[Vector, Array]] = []
    for k, source in enumerate(physics.point_sources[number] for number in sources):
        formulas = [*physics.before_response(source.formulas), *capacities]
        fields = parts_in(formulas, POSITION)
        point, regions = np.array([[source.at]], float), own.regions[k : k + 1].known(fields)
        values = one_sided(fields, point, inner[k, None, None], given=regions)[0, 0]
        there = substitute(formulas, dict(zip(fields, map(as_expr, values))))
        found.append((there[: physics.count], evaluate(there[physics.count :], point[0])[0]))
    return found


def _diagonal(physics: Physics) -> Vector:
    units = np.eye(physics.count).tolist()
    return [physics.before_response([as_expr(entry) for entry in row])[v] for v, row in enumerate(units)]


def _weights(comm: Comm, sources: Array, capacities: Array, sharers: Array) -> Array:
    """Each cell's share of its source (shares, variables), over an equal one. It goes by the `capacities`.

    So a force between rock and air acts on the rock. Its half in the air would raise a wave a thousand times too
    strong, and leave that to cancel with its own echo.
    """
    capacities, greatest = np.nan_to_num(np.abs(capacities), posinf=0), np.zeros((len(sharers), capacities.shape[1]))
    np.maximum.at(greatest, sources, capacities)
    with np.errstate(all="ignore"):  # whole numbers add up alike on any ranks
        parts = np.rint(_PARTS * np.nan_to_num(capacities / global_max(comm, greatest)[sources], nan=1.0))
    totals = np.zeros_like(greatest)
    np.add.at(totals, sources, parts)
    return np.asarray(sharers[sources, None] * parts / comm.allreduce(totals)[sources])


def _ambiguous(comm: Comm, physics: Physics, sources: Array, strengths: list[Vector], sharers: Array) -> list[str]:
    """A warning if the cells that share a source take it for different forces, flows or currents."""
    extremes = np.full((2, len(sharers), physics.count), -np.inf)
    for source, formulas in zip(sources, strengths):
        if sharers[source] > 1:
            values = _sizes(formulas)
            extremes[:, source] = np.maximum(extremes[:, source], [-values, values])
    below, above = global_max(comm, extremes)
    differ = (above + below > _ALIKE * np.maximum(above, below)) & (sharers > 1)[:, None]
    return [
        f"point_sources[{number}] lies on a face between materials, and acts differently in each, so its effect"
        " is a blend of both. Move it a little into the one that is meant, or write the material into its strength, as"
        " in F/density."
        for number in np.flatnonzero(differ.any(axis=1))[:1]
    ]


def _sizes(strengths: Vector) -> Array:
    """The values of some strengths with a fixed number for each function of time, which may be zero at most times."""
    functions = [node for node in in_order(strengths) if node.symbols and node.op not in _ARITHMETIC]
    values = evaluate(strengths, np.zeros((1, 0)), given=dict.fromkeys(functions, scattered(1)))[0]
    return np.nan_to_num(values, posinf=0, neginf=0)


def _loads(block: Block, cells: Array, coordinates: Array) -> Array:
    """J M⁻¹ φ (n, nodes), at a point of each of some cells. Most share the reference cell's M, times J."""
    element, nodes = block.element, block.element.nodes
    if len(coordinates) == 0:
        return np.zeros((0, len(nodes)))
    basis, geometry = nodes.lagrange(coordinates), (block.cells.nodes, block.cells.points[cells], nodes)
    if has_own_matrices(element.shape, block.geometry):
        mass = mass_matrices(*geometry, exact_rule(block.cells.nodes, nodes))
        return jacobians(*geometry) * np.linalg.solve(mass, basis[:, :, None])[:, :, 0]
    return basis / element.weights if element.shape.tensor else per_row(basis, nodes.vandermonde @ nodes.vandermonde.T)


def _by_batch(block: Block, cells: Array, sources: Array, loads: Array, rows: Array) -> dict[Argument, Array]:
    """A batch has a load for each of its sources, in their order, so a cell adds them up alike in any batch.

    Cells that take one source with different `rows` of STRENGTHS get a load each.
    """
    lanes = block.lanes
    entries, entry = np.unique(np.column_stack([cells // lanes, sources, rows]), axis=0, return_inverse=True)
    table = np.zeros((len(entries), loads.shape[1], lanes))
    table[entry.ravel(), :, cells % lanes] = loads
    ends, last = np.searchsorted(entries[:, 0], np.arange(block.batches + 1)), (len(block.cells) - 1) % lanes
    table[ends[-2] :, :, last:] = table[ends[-2] :, :, last, None]  # the copies that fill up the last batch
    return {
        arguments.LOADS: table,
        arguments.LOAD_SOURCES: entries[:, 2].astype(np.uint32),
        arguments.LOAD_RANGES: np.column_stack([ends[:-1], ends[1:]]).astype(np.uint32),
    }
