"""All that a stage works out at the face points, from the traces on both sides."""

from collections.abc import Callable
from itertools import islice

from pdg import jit
from pdg.jit import Memory, Real
from pdg.kernels import diffusion
from pdg.kernels.batch import Batch
from pdg.kernels.carbuncles import steady_shocks
from pdg.kernels.interfaces import mend_interfaces
from pdg.kernels.lowering import lower, lower_lazily


def on_faces(batch: Batch, meanwhile: Callable[[Real], None]) -> tuple[Memory, Memory, Memory]:
    """f* · n dA, the values for diffusion's gradient, and those for shock capturing: each (face points, k)."""
    formulas = batch.formulas
    groups = formulas.face_flux, formulas.face_values, formulas.face_watched
    flux, values, watched = (jit.scratch(batch.points, len(group)) for group in groups)
    for face, point in batch.face_points():
        meanwhile(point)
        found = iter(lower_lazily([formula for group in groups for formula in group], batch.face_inputs(face, point)))
        for target, group in zip((flux, values, watched), groups):
            target[point] = islice(found, len(group))
    if formulas.shock_flux:
        steady_shocks(batch, watched, flux)
    if formulas.sides:
        targets = [(formulas.interface_flux, flux), (formulas.interface_watched, watched)]
        if batch.physics.diffusive:
            shares = diffusion.interface_shares(batch)
            targets += [(formulas.interface_values, values), (formulas.interface_shares, shares)]
        mend_interfaces(batch, *targets)
    if batch.spec.mortared:
        _take_from_mortars(batch, flux, values, watched)
    return flux, values, watched


def _take_from_mortars(batch: Batch, flux: Memory, *others: Memory) -> None:
    """The ghost of a split face has the trace beyond, then the results of `on_faces`, and then perhaps n dA."""
    spec = batch.spec
    if spec.mends_normals:
        normals = jit.scratch(batch.points, batch.dim)
        with jit.when(batch.has_split_faces):
            for face, point in batch.face_points():
                normals[point] = [batch.area(face, point) * component for component in batch.normal(face, point)]
    for point, is_split in batch.split_points():
        ghost = iter(batch.beyond(point, spec.split_width)[spec.traced :])
        found = [[next(ghost) for _ in range(target.shape[1])] for target in (flux, *others)]
        if spec.mends_normals:
            missing = [own - theirs for own, theirs in zip(normals[point], ghost)]
            found[0] = [f + more for f, more in zip(found[0], _uniform_flux(batch, missing))]
        for target, values in zip((flux, *others), found):
            target[point] = [jit.where(is_split, new, old) for new, old in zip(values, target[point])]


def _uniform_flux(batch: Batch, missing: list[Real]) -> list[Real]:
    """The flux of one node's state, through what the mortars' normals lack of the face's own.

    That keeps a uniform flow uniform. It costs no conservation, since both have the same integral over the face.
    """
    return lower(batch.formulas.flux, batch.known(0) | dict(zip(batch.physics.n, missing)))
