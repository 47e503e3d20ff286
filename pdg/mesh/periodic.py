"""Periodic sides of a mesh file. Faces are paired and vertices are not merged, so a mesh may be one cell across."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pdg.arrays import Array, dot, format_point, length
from pdg.errors import InputError, choices
from pdg.mesh.connect import Faces
from pdg.mesh.gmsh import GmshFile, PeriodicLink
from pdg.mesh.mesh import Cells

#: An axis, or the names of two sides.
Pairing = int | tuple[str, str]

_KEY = ("mesh", "periodic")
_TOLERANCE = 1e-4  # of a face's shortest edge


@dataclass(frozen=True)
class Motion:
    """x ↦ rotation x + offset"""

    rotation: Array
    offset: Array

    def __call__(self, points: Array) -> Array:
        return points @ self.rotation.T + self.offset

    @property
    def turns(self) -> bool:
        return not np.allclose(self.rotation, np.eye(len(self.offset)), rtol=0, atol=1e-10)

    def __str__(self) -> str:
        if not self.turns:
            return f"the offset {format_point(self.offset)}"
        cosine = (np.trace(self.rotation) - len(self.offset) + 2) / 2
        angle = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
        return f"a rotation by {angle:.6g}° and the offset {format_point(self.offset)}"


class Surface:
    """The faces of a mesh that share their vertices with no other. Sets of them are masks."""

    def __init__(self, faces: Faces, cells: list[Cells]) -> None:
        self.faces, self.cells, self.index = faces, cells, faces.open
        self.groups: dict[tuple[str, int], Array] = {}  # by physical name and tag
        self.unused_names: list[str] = []
        self.entity = np.zeros(len(self.index), dtype=int)
        self.rotations: list[Array] = []
        cell, face, dim = faces.cell[self.index], faces.face[self.index], cells[0].shape.dim
        self.corners, inside = np.empty((len(cell), len(faces.shape.vertices), dim)), np.empty((len(cell), dim))
        for part in cells:
            mine = np.flatnonzero((cell >= part.numbers[0]) & (cell <= part.numbers[-1]))
            vertices = part[cell[mine] - part.numbers[0]].vertices
            self.corners[mine] = vertices[np.arange(len(mine))[:, None], part.shape.faces[face[mine]]]
            inside[mine] = vertices.mean(axis=1)
        self.centres = self.corners.mean(axis=1)
        outward, edges = self.centres - inside, self.corners[:, 1:] - self.corners[:, :1]
        if dim == 3:
            normals = np.cross(edges[:, -1], edges[:, 1] - edges[:, 0])  # the diagonals of a quad
        else:
            normals = edges[:, 0, ::-1] * [1, -1] if dim == 2 else np.ones_like(outward)
        self.normals = normals * np.sign(dot(normals, outward))[:, None]  # in proportion to the area
        self.sizes = length(edges).min(axis=1) if dim > 1 else length(outward)

    @property
    def free(self) -> Array:
        """The faces that are not joined yet."""
        return self.faces.links["cell"][self.index] < 0

    def named(self, name: str) -> Array:
        masks = [mask for (label, tag), mask in self.groups.items() if name in (label, str(tag)) and mask.any()]
        if not masks:
            valid = [label or tag for (label, tag), mask in self.groups.items() if mask.any()]
            raise InputError(f"the mesh has no boundary '{name}'. {choices(name, valid)}", _KEY)
        return np.any(masks, axis=0)

    def match(self, a: Array, b: Array, motion: Motion) -> tuple[Array, Array, Array]:
        """For each face of `a`: the face of `b` nearest its image, the vertices that meet, and the widest gap."""
        from scipy.spatial import KDTree

        partners = np.flatnonzero(b)[KDTree(self.centres[b]).query(motion(self.centres[a]))[1]]
        gaps = length(motion(self.corners[a])[:, :, None] - self.corners[partners][:, None])
        return partners, gaps.argmin(axis=2), gaps.min(axis=2).max(axis=1)

    def fits(self, a: Array, b: Array, motion: Motion) -> Array:
        """Which faces of `a` land on a face of `b`, with the two cells on opposite sides of it."""
        partners, _, gaps = self.match(a, b, motion)
        facing = dot(self.normals[a] @ motion.rotation.T, self.normals[partners]) < 0
        return (gaps <= _TOLERANCE * self.sizes[a]) & facing

    def join(self, a: Array, b: Array, motions: Sequence[Motion], names: tuple[str, str]) -> None:
        """Join the sides `a` and `b` by the first of `motions` that takes all of one to all of the other."""
        sides = f"the periodic sides {names[0]} and {names[1]}"
        if (a & b).any() or not self.free[a | b].all() or not a.any() or not b.any():
            raise InputError(f"{sides} overlap, are empty, or are already joined to another side.", _KEY)
        motion = max(motions, key=lambda motion: self.fits(a, b, motion).sum())
        partners, labels, gaps = self.match(a, b, motion)
        fitting = self.fits(a, b, motion)
        if not fitting.all() or a.sum() != b.sum() or len(np.unique(partners)) != len(partners):
            worst = int(np.where(fitting, np.inf, gaps).argmin())
            miss = "" if fitting.all() else (
                f" The nearest miss: the face at {format_point(self.centres[a][worst])} lands {gaps[worst]:.3g} away"
                f" from the face at {format_point(self.centres[partners[worst]])}."
            )  # fmt: skip
            raise InputError(
                f"{sides} ({a.sum()} and {b.sum()} faces) do not match under {motion}.{miss} Mesh both sides alike with"
                " Gmsh's Periodic command, or set mesh.periodic to false.",
                _KEY,
            )
        mine, theirs = self.index[a], self.index[partners]
        self.faces.join(mine, theirs, labels, np.broadcast_to(np.arange(labels.shape[1]), labels.shape))
        if motion.turns:
            for faces, rotation in ((theirs, motion.rotation), (mine, motion.rotation.T)):
                self.rotations.append(rotation)
                self.faces.links["rotation"][faces] = len(self.rotations)
        self._snap(mine, motion, _TOLERANCE * self.sizes[a].min())

    def _nodes_on(self, faces: Array) -> Iterator[tuple[Cells, Array]]:
        """For each part, the geometry nodes (n, dim) that lie on `faces`."""
        cell, face = self.faces.cell[faces], self.faces.face[faces]
        for part in self.cells:
            shape, mine = part.shape, (cell >= part.numbers[0]) & (cell <= part.numbers[-1])
            on_face = shape.vertex_weights(part.nodes.coordinates)[:, shape.faces].sum(axis=2).T > 1 - 1e-9
            yield part, part.points[cell[mine] - part.numbers[0]][on_face[face[mine]]]

    def _snap(self, originals: Array, motion: Motion, reach: float) -> None:
        """Move the nodes of one side onto the other's image. Gmsh leaves gaps of 1e-12, through which mass leaks."""
        from scipy.spatial import KDTree

        image = motion(np.vstack([points for _, points in self._nodes_on(originals)]))
        tree = KDTree(image)
        low, high = image.min(axis=0) - reach, image.max(axis=0) + reach
        for part in self.cells:
            points = part.points.reshape(-1, image.shape[1])
            near = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
            distance, which = tree.query(points[near], distance_upper_bound=reach)
            points[near[distance <= reach]] = image[which[distance <= reach]]

    def guesses(self, a: Array, b: Array) -> list[Motion]:
        """The translation between two sides, and the smallest rotation that turns one to face the other."""
        dim = self.centres.shape[1]
        if not (a.any() and b.any()):
            return []
        start, end = (np.average(self.centres[side], axis=0, weights=length(self.normals[side])) for side in (a, b))
        motions = [Motion(np.eye(dim), end - start)]
        u, v = self.normals[a].sum(axis=0), -self.normals[b].sum(axis=0)
        if dim > 1 and length(u) > 0 and length(v) > 0:
            u, v = u / length(u), v / length(v)
            if u @ v > -1 + 1e-9:
                skew = np.outer(v, u) - np.outer(u, v)
                rotation = np.eye(dim) + skew + skew @ skew / (1 + u @ v)
            else:  # a half turn, about the axis that is normal to both the sides and the line between them
                across = (end - start) / (length(end - start) or 1)
                rotation = np.eye(dim) - 2 * np.outer(u, u) - 2 * np.outer(across, across)
            motions.append(Motion(rotation, end - rotation @ start))
        return motions


def join_periodic(surface: Surface, file: GmshFile, wanted: Sequence[Pairing] | None) -> list[Array]:
    """Join the `wanted` sides, or those that the file calls periodic, and return the mesh's rotations."""
    dim = surface.centres.shape[1]
    links = [(link, motion) for link in file.periodic if link.dim == dim - 1 and (motion := _motion(link, file, dim))]
    if wanted is None:
        for link, motion in links:
            _join_link(surface, link, motion)
        labels = {name.lower(): name for (name, _), mask in surface.groups.items() if (mask & surface.free).any()}
        stems = dict.fromkeys(name[:-1] for name in labels if re.fullmatch(r"periodic[_-].+[_-][lr]", name))
        wanted = [(labels.get(stem + "l", stem + "l"), labels.get(stem + "r", stem + "r")) for stem in stems]
    known = [motion for _, motion in links]
    known += [Motion(motion.rotation.T, -motion.rotation.T @ motion.offset) for motion in known]
    for pairing in wanted:
        if isinstance(pairing, int):
            if pairing >= dim:
                raise InputError(f"the mesh is {dim}D and has no {'xyz'[pairing]} axis.", _KEY)
            along = surface.corners[:, :, pairing]
            a, b = (np.abs(along - end).max(axis=1) <= _TOLERANCE * surface.sizes for end in (along.min(), along.max()))
            motions = [Motion(np.eye(dim), np.eye(dim)[pairing] * np.ptp(along))]
            names = (f"{'xyz'[pairing]} = {along.min():.6g}", f"{'xyz'[pairing]} = {along.max():.6g}")
        else:
            a, b = (surface.named(name) for name in pairing)
            motions, names = [*surface.guesses(a, b), *known], (f"'{pairing[0]}'", f"'{pairing[1]}'")
        surface.join(a, b, motions, names)
    return surface.rotations


def _motion(link: PeriodicLink, file: GmshFile, dim: int) -> Motion | None:
    """The link's transform, or the rigid motion that fits its node pairs. A mirrored or scaled copy is not periodic."""
    if link.transform is not None:
        rotation, plane = link.transform[:dim, :dim], file.points[link.pairs[:1, 1], dim:].sum(axis=0)
        rigid = np.allclose(rotation.T @ rotation, np.eye(dim), atol=1e-8) and np.linalg.det(rotation) > 0
        return Motion(rotation, link.transform[:dim, 3] + link.transform[:dim, dim:3] @ plane) if rigid else None
    if len(link.pairs) == 0:
        return None
    copies, originals = (file.points[column, :dim] for column in link.pairs.T)
    start, end = originals.mean(axis=0), copies.mean(axis=0)
    if np.abs(copies - originals - (end - start)).max() <= 1e-7 * length(end - start):
        return Motion(np.eye(dim), np.median(copies - originals, axis=0))
    left, _, right = np.linalg.svd((copies - end).T @ (originals - start))  # Kabsch's algorithm
    left[:, -1] *= np.sign(np.linalg.det(left @ right))
    return Motion(left @ right, end - left @ right @ start)


def _join_link(surface: Surface, link: PeriodicLink, motion: Motion) -> None:
    a, b = (surface.free & (surface.entity == tag) for tag in (link.original, link.copy))
    if not (a.any() and b.any()):  # the sides have no face elements, so they are whatever lands on a free face
        a, b = (side if side.any() else surface.free & (surface.entity == 0) for side in (a, b))
        if not (a.any() and b.any()):
            return
        a[a] = surface.fits(a, b, motion)
        if not a.any():
            return
        b = np.isin(np.arange(len(b)), surface.match(a, b, motion)[0])
    surface.join(a, b, [motion], (f"entity {link.original}", f"entity {link.copy}"))
