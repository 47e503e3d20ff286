"""The forest that a case asks for, if it refines its mesh locally, has a formula for its degree, or adapts."""

from dataclasses import replace

import numpy as np

from pdg.arrays import Array, format_point
from pdg.case.fields import Vocabulary
from pdg.case.layer import layer_of
from pdg.case.load import Case
from pdg.case.mesh import build_mesh
from pdg.case.methods import quadrature_on
from pdg.case.problem import Problem
from pdg.case.room import require_room
from pdg.case.schema import MAX_DEGREE, Settings
from pdg.elements.nodes import rule_of
from pdg.elements.shapes import Shape
from pdg.errors import InputError, Key, under
from pdg.formulas.graph import evaluate
from pdg.mesh.forest import Forest
from pdg.mesh.geometry import metric_degree
from pdg.mesh.leaves import mesh_of
from pdg.mesh.mesh import Mesh
from pdg.mesh.neighbours import Neighbours
from pdg.mesh.partition import cell_costs
from pdg.mesh.roots import Roots
from pdg.parallel.failure import Comm, together
from pdg.parallel.waiting import anywhere
from pdg.schemes.sampling import positions

_SAMPLE = 2**14  # leaves
_CONFIDENCE = 40  # a count from a sample is too high with a probability below exp(-40)


def problem_and_mesh(case: Case, comm: Comm) -> tuple[Problem, Mesh, Neighbours | None]:
    """A case's problem, this rank's share of its mesh, and the leaves if that is a forest. This is collective."""
    if isinstance(case.settings.scheme.degree, str):
        case = _with_degrees(case, [0])  # the least that it may give, until there are cells to ask
    mesh = build_mesh(case, comm)
    shapes = [part.shape for part in mesh.parts]
    if not _asked_by(case.settings):
        return _problem(case, shapes), mesh, None
    forest, case, idle = _grown(case, mesh, comm)
    problem = _problem(case, shapes)
    forest, coarsened = _ready(forest, problem.settings, quadrature_on(problem.settings, shapes))
    problem.warnings += [*idle, *coarsened]
    leaves = Neighbours(forest)
    return problem, mesh_of(leaves), leaves


def _problem(case: Case, shapes: list[Shape]) -> Problem:
    problem = Problem(case, shapes)
    problem.warnings += case.equation.scope.data.warnings
    return problem


def _asked_by(settings: Settings) -> Key | None:
    """The first key of a case that needs a forest, if any does."""
    wanted = {
        ("mesh", "refine_where"): settings.mesh.refine_where,
        ("scheme", "degree"): isinstance(settings.scheme.degree, str),
        ("adapt",): settings.adapts,
    }
    return next((key for key, given in wanted.items() if given), None)


def _grown(case: Case, mesh: Mesh, comm: Comm) -> tuple[Forest, Case, list[str]]:
    """The forest on the cells of `mesh`; the case, knowing the degrees in it; and any warnings. It is collective."""
    forest, warnings = Forest.planted(_roots(case, mesh, comm)), []
    conditions, key = case.settings.mesh.refine_where or [], ("mesh", "refine_where")
    for number, condition in enumerate(conditions):
        require_room(case, comm, _by_shape(forest, _least_counts(forest, case, number)), key, more=True)
        met = _meets(forest, case, number)
        if not anywhere(comm, bool(met.any())):
            warnings.append(f"mesh.refine_where[{number}] refines nothing: no cell has its centre where {condition}.")
        levels = Neighbours(forest).balanced(forest.levels + met)
        counts = _by_shape(forest, _by_kind(forest, forest.offspring(levels)))
        require_room(case, comm, counts, key, more=number + 1 < len(conditions))
        forest = forest.at_levels(levels)[0].evened()[0]

    scheme = case.settings.scheme
    forest.leaves["least_level"], forest.leaves["degree"] = forest.levels, scheme.degrees[0]
    if isinstance(scheme.degree, str):
        with under("scheme", "degree"), together(comm):
            forest.leaves["degree"] = _degrees(*_at_centres(forest, case, scheme.degree))
        found = sorted(set().union(*comm.allgather(np.unique(forest.leaves["degree"]).tolist())))
        case = _with_degrees(case, found)
        require_room(case, comm, _by_shape(forest, _by_kind(forest, np.ones(len(forest)))), ("scheme", "degree"))
    return forest, case, warnings


def _meets(forest: Forest, case: Case, number: int) -> Array:
    """Which leaves meet one of the conditions of `refine_where`."""
    with under("mesh", "refine_where", number):
        return np.nan_to_num(_at_centres(forest, case, (case.settings.mesh.refine_where or [])[number])[0]) != 0


def _by_kind(forest: Forest, values: Array) -> Array:
    """The sum of the `values` of all ranks' leaves, for each shape."""
    return forest.comm.allreduce(np.bincount(forest.kinds, values, len(forest.roots.mesh.parts)))


def _by_shape(forest: Forest, counts: Array) -> dict[Shape, int]:
    return {part.shape: int(count) for part, count in zip(forest.roots.mesh.parts, counts)}


def _with_degrees(case: Case, degrees: list[int]) -> Case:
    return replace(case, settings=case.settings.model_copy(update={"scheme": case.settings.scheme.having(degrees)}))


def _least_counts(forest: Forest, case: Case, first: int) -> Array:
    """A lower bound on the leaves of each shape after the conditions from number `first` on, without making them.

    A sample of the leaves is followed through the conditions, each into one random child whenever it is halved. That
    leaves out the halvings that keep neighbours within one level, which can only make a place finer. If n leaves are
    expected to be halved g times or more, then level g adds n (c^g - c^(g-1)) leaves, for c children. Chernoff's bound
    gives the least n that the sample allows. This is collective.
    """
    counts, conditions = _by_kind(forest, np.ones(len(forest))), case.settings.mesh.refine_where or []
    if counts.sum() < _SAMPLE or first + 1 == len(conditions):  # the next step is cheap, or tells exactly
        return counts
    chance, share = np.random.default_rng([first, forest.comm.rank]), min(_SAMPLE / counts.sum(), 1 / 4)
    sample = Forest(forest.roots, forest.leaves[chance.random(len(forest)) < share])
    start, children = sample.levels, 2**forest.dim
    for number in range(first, len(conditions)):
        leaves, met = sample.leaves.copy(), _meets(sample, case, number)
        leaves["level"] += met
        leaves["key"] += met * chance.integers(children, size=len(met)) << sample.shift(sample.levels + met)
        sample = Forest(forest.roots, leaves)
    for gain in range(1, len(conditions) - first + 1):
        found = _by_kind(sample, sample.levels - start >= gain)
        least = np.maximum(found - np.sqrt(2 * _CONFIDENCE * found) - _CONFIDENCE, 0) / share
        counts = counts + least * (children - 1) * float(children) ** (gain - 1)
    return counts


def _ready(forest: Forest, settings: Settings, quadrature: str) -> tuple[Forest, list[str]]:
    """With the geometry that mortars need, and dealt out by cost; and any warning. `settings` has its defaults.

    The faces on a mortar must be the same surface, also as the metric terms of the lowest degree see them.
    """
    mesh, warnings = forest.roots.mesh, []
    order = metric_degree(min(settings.scheme.degrees), quadrature) if mesh.dim > 1 else mesh.parts[0].order
    if (given := max(part.order for part in mesh.parts)) > order:
        warnings.append(
            f"the mesh has order {given}, but beside cells of degree {min(settings.scheme.degrees)} mortars allow"
            f" order {order}, so that is used. For the full geometry, raise the degree."
        )
    layer = layer_of(settings.absorbing_layer, mesh, forest.comm) if settings.absorbing_layer else None
    forest = Forest(forest.roots.of_order(order), forest.leaves)
    for kind in range(len(mesh.parts)):
        for degree in settings.scheme.degrees:
            leaves = np.flatnonzero((forest.kinds == kind) & (forest.leaves["degree"] == degree))
            forest.leaves["cost"][leaves] = cell_costs(forest.cells(kind, leaves), degree, layer)
    return forest.evened(Neighbours(forest).burdens(forest.levels))[0], warnings


def _roots(case: Case, mesh: Mesh, comm: Comm) -> Roots:
    settings, key = case.settings, _asked_by(case.settings) or ()
    if others := [part.shape.name for part in mesh.parts if not (part.shape.tensor or part.shape.simplex)]:
        raise InputError(
            f"this mesh has {others[0]}s, whose neighbours must have their size and their degree. Make it finer in the"
            " mesher or with mesh.refine, and give one degree; or use hexes or tetrahedra alone.",
            key,
        )
    if isinstance(settings.scheme.degree, list) and len(settings.scheme.degree) > 1:
        raise InputError(
            f"a list has no degrees for the cells that {key[-1]} makes. Give a formula.", ("scheme", "degree")
        )
    roots = Roots(mesh, comm)
    levels = {("mesh", "refine_where"): len(settings.mesh.refine_where or [])}
    for own, count in (levels | ({("adapt", "levels"): settings.adapt.levels} if settings.adapt else {})).items():
        if count > roots.depth:
            raise InputError(f"a mesh of {mesh.size:,} cells can be halved at most {roots.depth} times.", own)
    return roots


def _at_centres(forest: Forest, case: Case, text: object) -> tuple[Array, Array]:
    """The value of an expression at the centre of each leaf, and those centres."""
    formula = Vocabulary(case.equation.scope.fields, forest.dim).formula(text)
    values, centres = np.zeros(len(forest)), np.zeros((len(forest), forest.dim))
    for kind in np.unique(forest.kinds).tolist():
        leaves = np.flatnonzero(forest.kinds == kind)
        cells = forest.cells(kind, leaves)
        points = positions(cells, rule_of(cells.shape, 1))
        values[leaves] = evaluate([formula], points, 0.0, cells.regions.known([formula]))[:, 0, 0]
        centres[leaves] = points[:, 0]
    return values, centres


def _degrees(values: Array, centres: Array) -> Array:
    degrees = np.floor(values + 0.5)
    if len(wrong := np.flatnonzero(~((degrees >= 0) & (degrees <= MAX_DEGREE)))):
        raise InputError(
            f"this is {values[wrong[0]]:g} at {format_point(centres[wrong[0]])}, but a degree lies between 0 and"
            f" {MAX_DEGREE}. Bound it with min and max."
        )
    return degrees
