"""What lies beyond an `outflow` of shallow water, as far as the reach behind it shows that.

The bed's slope at the boundary itself is a poor guide: a ripple of a few centimetres turns it uphill, and so would dam
a river. So the bed and the initial surface are sampled along a line from each point into the mesh.
"""

import numpy as np

from pdg.arrays import Array
from pdg.formulas.graph import ZERO, Given, Vector, evaluate
from pdg.schemes.layout import Block
from pdg.schemes.metric import patch_normals, patch_positions
from pdg.schemes.operator import Operator

_SAMPLES = 32  # along a line
_LONGEST, _SHORTER = 0.5, (0.5, 0.25)  # its length as a share of the mesh's, and the shares of that which are tried too
_APART = (6, 10, 14, 18, 22, 26)  # samples between which slopes are taken, of which ripples cannot bias all
_MOST_HALVINGS = 12  # of a line that runs onto dry land or into a gap in the data
_STRAIGHT = 0.05  # of a bed's drop along a line: how far it may lie from a straight one
# Of the surface's change: the most that a river's depth changes along the whole line, or along a straight part of it.
_UNIFORM, _EXACTLY_UNIFORM = 0.3, 0.02


def reaches_behind(operator: Operator, block: Block, cells: Array, faces: Array) -> Array:
    """The values (points, 4) of REACH, on one face of each of some cells."""
    element, bed, initial = block.element, operator.physics.bed, operator.boundaries.initial
    assert bed is not None
    formulas = [bed, initial[0] if initial else ZERO]
    points, normals = patch_positions(block, cells, faces), patch_normals(block, cells, faces)
    lines = _Lines(formulas, points, normals, block.cells[element.points_on(cells, faces)[0]].regions.known(formulas))

    lower, upper = operator.layout.corners
    longest = lines.usable(_LONGEST * (np.abs(normals) * (upper - lower)).sum(axis=1))
    slopes, _, unevenness = _judged(*lines.sample(longest), longest)
    is_river = unevenness < _UNIFORM
    for share in _SHORTER:  # the shortest reach that is straight shows best how the bed goes on
        own, is_straight, unevenness = _judged(*lines.sample(share * longest), share * longest)
        slopes = np.where(is_straight, own, slopes)
        is_river = np.where(is_straight, unevenness < np.where(is_river, _UNIFORM, _EXACTLY_UNIFORM), is_river)
    of_scheme = [1.0 if element.degree else 2.0, float(operator.layout.regular)]
    return np.column_stack([slopes, is_river, np.tile(of_scheme, (len(points), 1))])


class _Lines:
    """The lines from some `points` against their `normals`. The `formulas` are the bed and the initial depth."""

    def __init__(self, formulas: Vector, points: Array, normals: Array, regions: Given) -> None:
        self._formulas, self._points, self._normals, self._regions = formulas, points, normals, regions

    def sample(self, lengths: Array) -> tuple[Array, Array]:
        """The beds and the depths (points, samples). Behind a point that starts dry, all counts as dry."""
        distances = lengths[:, None] * np.append(2.0**-_MOST_HALVINGS, np.arange(_SAMPLES) + 0.5) / _SAMPLES
        x = self._points[:, None] - distances[:, :, None] * self._normals[:, None]
        beds, depths = np.moveaxis(evaluate(self._formulas, x, given=self._regions), 2, 0)
        with np.errstate(all="ignore"):
            return beds[:, 1:], np.where(depths[:, :1] > 0, np.where(depths[:, 1:] > 0, depths[:, 1:], np.nan), 0.0)

    def usable(self, lengths: Array) -> Array:
        """The `lengths`, halved until the lines have data throughout, and stay in the water that they begin in."""
        for _ in range(_MOST_HALVINGS):
            is_usable = np.isfinite(sum(self.sample(lengths))).all(axis=1)
            if is_usable.all():
                break
            lengths = np.where(is_usable, lengths, lengths / 2)
        return lengths


def _judged(beds: Array, depths: Array, lengths: Array) -> tuple[Array, Array, Array]:
    """The bed's slope down to the boundary; whether it is straight; and the depth's change over the surface's.

    Medians make that blind to a bump or a wave on a part of the line.
    """

    def rises(values: Array, apart: int) -> Array:
        return values[:, apart:] - values[:, :-apart]

    with np.errstate(all="ignore"):
        drops = np.median(np.hstack([rises(beds, apart) * (_SAMPLES / apart) for apart in _APART]), axis=1)
        misfits = np.ptp(beds - drops[:, None] * np.arange(_SAMPLES) / _SAMPLES, axis=1)
        of_depth, of_surface = (np.median(np.abs(rises(own, _SAMPLES // 4)), axis=1) for own in (depths, depths + beds))
        slopes = np.nan_to_num(drops / lengths, posinf=0, neginf=0)
        return slopes, misfits <= _STRAIGHT * np.abs(drops), of_depth / of_surface
