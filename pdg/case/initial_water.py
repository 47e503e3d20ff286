"""Shallow water from a snapshot of another mesh or degree. Its surface carries over, so a lake stays still."""

import numpy as np

from pdg.arrays import Array
from pdg.formulas.graph import Expr
from pdg.mesh.locate import combine
from pdg.mesh.regions import Regions
from pdg.results.beds import BedInCells, bed_at
from pdg.results.shores import water_level, with_shores
from pdg.results.snapshot import StoredCells, each_located

_BEYOND_SHORE = 0.5  # in reference coordinates: how far from a wet cell its water may fill what old nodes have missed


def sample_water(
    groups: list[StoredCells], targets: Array, guides: Array, reach: float, bed: Expr, regions: Regions
) -> Array:
    """As `sample_cells`, over a `bed`. `regions` are those of the targets' own cells."""
    here = bed_at(bed, targets[:, None], guides[:, None], regions)[:, 0]
    values, lowest = _sampled(groups, targets, guides, reach, bed, regions, here)

    # A cell is dry if its nodes are, though the water beside it may reach in between its face and them.
    if len(low := np.flatnonzero(here < lowest)):
        wet = [group[group.values[:, :, 0].max(axis=1) > 0] for group in groups]
        beside = _sampled(wet, targets[low], guides[low], _BEYOND_SHORE, bed, regions[low], here[low])[0]
        fills = here[low] + beside[:, 0] <= lowest[low]  # or else it is a front, which has yet to get there
        values[low[fills]] = beside[fills]
    return values


def _sampled(
    groups: list[StoredCells], targets: Array, guides: Array, reach: float, bed: Expr, regions: Regions, here: Array
) -> tuple[Array, Array]:
    """The states at the targets, where the bed is `here`; and for those in dry cells, the lowest bed at their nodes."""
    values, lowest = np.full((len(targets), groups[0].values.shape[2]), np.nan), np.full(len(targets), -np.inf)
    for group, which, cells, basis in each_located(groups, targets, guides, reach):
        states = group.values[cells]
        beds = BedInCells(bed, group.nodes, group.geometry_nodes, group.geometry[cells], regions[which]).at_nodes()
        polynomials = combine(basis, states)
        depths = polynomials[:, 0].copy()
        polynomials[:, 0] += combine(basis, (beds - here[which, None])[:, :, None])[:, 0]
        with np.errstate(all="ignore"):  # water that is far shallower than it was must not race
            polynomials[:, 1:] *= np.where(2 * polynomials[:, 0] < depths, 2 * polynomials[:, 0] / depths, 1)[:, None]
        polynomials[depths <= 0, 1:] = 0.0
        values[which] = with_shores(polynomials[:, None], here[which, None], states, beds)[:, 0]
        lowest[which] = np.where(water_level(states, beds) > -np.inf, -np.inf, beds.min(axis=1))
    return values, lowest
