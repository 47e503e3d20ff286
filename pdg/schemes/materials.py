"""Checks that a case's regions, grids and coefficients suit the mesh, before anything is computed from them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache

import numpy as np

from pdg.arrays import Array, format_point
from pdg.elements.element import Element
from pdg.elements.nodes import Points
from pdg.errors import InputError, Key, brief, choices
from pdg.formulas.data import Grid
from pdg.formulas.graph import Expr, Vector
from pdg.mesh.mesh import Cells
from pdg.mesh.regions import Regions
from pdg.parallel.waiting import anywhere
from pdg.schemes.layout import Block, Layout
from pdg.schemes.sampling import drawn_in, positions, sample


def check_regions(layout: Layout, names: Sequence[str], has_default: bool, key: Key) -> None:
    """Each of the `names` must be a region, and each cell must get one value. All here is collective."""
    combinations = Regions(np.arange(len(layout.region_names)), layout.region_names)
    for name in names:
        if not combinations.holds(name).any():
            remedy = choices(name, combinations.all_names)
            if not combinations.all_names:
                remedy = "It has none: regions are the Physical groups of a Gmsh file's cells."
            raise InputError(f"the mesh has no region '{brief(name)}'. {remedy}", (*key, name))

    for number, own in enumerate(layout.region_names):
        held = [name for name in names if combinations.holds(name)[number]]
        if len(held) == 1 or (has_default and not held):
            continue
        cells = [block.cells[block.cells.regions.numbers == number] for block in layout.blocks]
        place = _first_place(layout, [(part.numbers, part.vertices.mean(axis=1)) for part in cells])
        if held:
            cause = f"some cells are in both '{held[0]}' and '{held[1]}', as at {place}. Keep one of the two."
        else:
            which = f"the region '{own[0]}' has" if own else "the cells that are in no region have"
            cause = f"{which} no value, as at {place}. Give one by name, or as `default`."
        raise InputError(cause, key)


def check_grid(layout: Layout, grid: Grid, used: Expr, key: Key) -> None:
    """A grid must cover the cells in which it is `used`, and have numbers there."""
    axes, lower, upper = grid.values.axes, np.array(grid.lower), np.array(grid.upper)
    if len(axes) > layout.dim:
        raise InputError(f"the grid has {len(axes)} axes, but the mesh is {layout.dim}D.", key)
    if max(grid.directions) >= layout.dim:
        raise InputError(f"the mesh is {layout.dim}D, so it has no {'xyz'[max(grid.directions)]}.", (*key, "axes"))
    if len(axes) < layout.dim and any(axis.named != axis.direction for axis in axes):
        raise InputError(
            f"the grid has fewer axes than the mesh, and by their names they run along"
            f" {' and '.join('xyz'[axis.named] for axis in axes)}. Under `axes`, give the mesh's direction for each"
            f" axis, in the file's order and out of {', '.join('xyz'[: layout.dim])}.",
            key,
        )
    slack = np.array([axis.slack for axis in axes])

    def is_uncovered(block: Block, cells: Cells, points: Points) -> Array:
        x = positions(cells, points)[..., list(grid.directions)]
        outside = ((x < lower - slack) | (x > upper + slack)).any(axis=2)
        return outside & (sample([used], cells, block.element, points)[..., 0] > 0)

    if place := _first_fault(layout, is_uncovered, lambda block: [block.cells.nodes]):
        raise InputError(
            f"the grid, from {format_point(lower)} to {format_point(upper)}, does not cover the mesh, as at {place}."
            " Check its coordinates or `lower` and `upper`, or give a larger grid.",
            key,
        )
    cause = "the grid has a gap: a fill value, or a value that is not finite{}. Fill it, or keep the mesh off it."
    require_everywhere(layout, {(key, cause): (abs(grid.formula) < np.inf) + (used == 0)})


def require_everywhere(layout: Layout, truths: Mapping[tuple[Key, str], Expr]) -> None:
    """Formulas of position must hold at all nodes and face points. Each has a key, and a cause with {} for where."""
    if not anywhere(layout.comm, any(_may_fail(list(truths.values()), block) for block in layout.blocks if truths)):
        return
    for (key, cause), truth in truths.items():

        def fails(block: Block, cells: Cells, points: Points, truth: Expr = truth) -> Array:
            return ~(sample([truth], cells, block.element, points)[..., 0] > 0)

        if place := _first_fault(layout, fails, lambda block: [block.element.nodes, *block.element.face_points]):
            raise InputError(cause.format(f" at {place}"), key)


def _may_fail(truths: Vector, block: Block) -> bool:
    """A quick look, which takes no care over the sides of jumps, but looks at both."""
    points = _all_points(block.element)
    return not all((block.evaluate(truths, piece, 0.0, points=points) > 0).all() for piece in block.pieces())


@cache
def _all_points(element: Element) -> Points:
    own = Points(np.vstack([points.coordinates for points in (element.nodes, *element.face_points)]))
    both = np.vstack([own.coordinates, drawn_in(element.shape, element.degree, own).coordinates])
    return Points(np.unique(both, axis=0))


def _first_fault(
    layout: Layout, fails: Callable[[Block, Cells, Points], Array], where: Callable[[Block], list[Points]]
) -> str | None:
    """The place at which something `fails` (cells, points) first, among the points `where` it is looked at."""

    def faults() -> Iterator[tuple[Array, Array]]:
        for block in layout.blocks:
            for cells in (block.cells[piece] for piece in block.pieces()):
                for points in where(block):
                    if (found := fails(block, cells, points)).any():
                        yield cells.numbers[np.nonzero(found)[0]], positions(cells, points)[found]

    return _first_place(layout, list(faults()))


def _first_place(layout: Layout, found: list[tuple[Array, Array]]) -> str | None:
    """Of some (cell numbers, positions), the position in the first cell of the mesh, whatever the ranks."""
    mine = [(int(numbers.min()), format_point(x[numbers.argmin()])) for numbers, x in found if len(numbers)]
    first = min(filter(None, layout.comm.allgather(min(mine, default=None))), default=None)
    return first and first[1]
