"""Whether a solution keeps to the range of its data, so that shock capturing may hold it there."""

import numpy as np

from pdg.equations.boundaries import Boundaries
from pdg.equations.physics import Physics
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import POSITION, ZERO, depends, evaluate, of_any_size, parts_in, scattered, substitute
from pdg.parallel.sums import global_max
from pdg.schemes.layout import Layout
from pdg.schemes.sampling import inner_positions

_TRIALS = 16
_CANCELLED = 1e-9  # of the largest term of the divergence


def has_maximum_principle(layout: Layout, physics: Physics, boundaries: Boundaries, end: float) -> bool:
    """It does for a scalar with no source, walls or compression, if its flux has no jump. This is collective."""
    if physics.count > 1 or physics.has_source or not all(c.passive or c.is_data for c in boundaries.of_patches):
        return False
    if depends([*physics.differentiated, *physics.product.levels], POSITION):  # then it is not the state that evens out
        return False
    (drift,) = substitute(physics.diffusive_flux, dict.fromkeys(physics.slopes, ZERO))
    fluxes = physics.along_axes([physics.flux[0] - drift])
    terms = [derivative(flux, x)[0] for flux, x in zip(fluxes, POSITION)]
    if all(term is ZERO for term in terms):
        return True

    # No state is typical in all units, so each factor that depends on the state gets values of its own, of any size.
    factors = parts_in(terms, physics.q)
    largest = np.zeros((_TRIALS, 2))
    for block in layout.blocks:
        for piece in block.pieces():
            points = inner_positions(block.cells[piece], block.element, block.element.nodes)
            regions = block.cells.regions[piece].known(terms)
            for found, time, sizes in zip(largest, end * scattered(_TRIALS), of_any_size(_TRIALS, len(factors))):
                values = evaluate(terms, points, time, regions | dict(zip(factors, sizes)))
                with np.errstate(all="ignore"):
                    found[:] = np.maximum(found, [np.abs(values.sum(axis=2)).max(), np.abs(values).max()])
    divergence, size = global_max(layout.comm, largest).T
    return bool((np.isfinite(size) & (divergence <= _CANCELLED * size)).all())
