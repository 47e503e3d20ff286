"""A reference cell as the solver uses it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.elements.nodes import Nodes, Points, lean_rule, nodes_of
from pdg.elements.reference import ReferenceCell, nodal_mass
from pdg.elements.shapes import Shape, grid, nearest


@dataclass(frozen=True)
class Element:
    """The weak form u_t = weak · f − lift · f*, with f at the nodes and the outward f* at the face points.

    On lines, quads and hexes the matrices are those of one line, and act along each axis in turn. On simplices they
    are those of the whole cell, and `quadrature` only places the points of edges, which must meet a quad's.

    `upwinding` tests the volume residual against φ + upwinding × dφ/dr, which is the Petrov-Galerkin method.
    """

    shape: Shape
    degree: int
    quadrature: str = "gauss"
    upwinding: float = 0.0

    @property
    def kind(self) -> str:
        """The kind of the solution nodes."""
        return "gauss" if self.shape.simplex or self.degree == 0 else self.quadrature

    @property
    def nodes(self) -> Nodes:
        return nodes_of(self.shape, self.degree, self.kind)

    @property
    def weights(self) -> Array:
        return np.asarray(self.nodes.weights)

    @property
    def face_nodes(self) -> Nodes:
        """The points of one face, in the face's own coordinates."""
        return nodes_of(self.shape.face, self.degree, self.quadrature)

    @property
    def face_size(self) -> int:
        return len(self.face_nodes)

    @property
    def trace_size(self) -> int:
        return len(self.shape.faces) * self.face_size

    @cached_property
    def face_points(self) -> list[Points]:
        """The points of each face, in the cell's coordinates."""
        if self.nodes.axes is None:
            return [Points(points) for points in self.shape.on_faces(self.face_nodes.coordinates)]
        faces = [
            tuple(np.array([side]) if side else nodes for side, nodes in zip(normal, self.nodes.axes))
            for normal in self.shape.normals
        ]
        return [Points(grid(*axes), axes) for axes in faces]

    @cached_property
    def face_orders(self) -> Array:
        """(orientations, face points): which of its neighbour's points each point of a face meets."""
        face, points = self.shape.face, self.face_nodes.coordinates
        return np.array([nearest(face.vertex_weights(points) @ face.vertices[p], points) for p in face.symmetries])

    @property
    def collocated(self) -> bool:
        """Whether the trace at each face point is simply the value at a node."""
        return self.degree == 0 or self.kind == "lobatto"

    def trace_node(self, face: Any, point: Any) -> Any:
        """The node at the end of the line that meets a face at `point`, which may be an array or a kernel's value."""
        if self.degree == 0:
            return 0 * point
        size = self.degree + 1
        stride = size ** (face // 2)
        return point % stride + point // stride * stride * size + face % 2 * self.degree * stride

    @cached_property
    def _cell(self) -> ReferenceCell:
        simplex = self.shape.simplex
        return ReferenceCell(self.shape.name if simplex else "line", self.degree, self.kind, lumped=not simplex)

    @property
    def derivative(self) -> Array:
        """(axes, nodes, nodes)"""
        return self._cell.derivative

    @cached_property
    def trace(self) -> Array:
        """(face points of all faces, nodes)"""
        if self.shape.simplex:
            return self._cell.evaluate(np.vstack([points.coordinates for points in self.face_points]))
        return self._cell.trace

    @cached_property
    def lift(self) -> Array:
        """(nodes, face points of all faces)"""
        cell = self._cell
        if self.shape.simplex:
            faces = np.kron(np.eye(len(self.shape.faces)), nodal_mass(self.face_nodes, lumped=False))
            return np.linalg.solve(cell.mass, self.trace.T @ faces)
        return np.linalg.solve(cell.mass + self.upwinding * cell.stiffness[0].T, self.trace.T)

    @cached_property
    def weak(self) -> Array:
        """(axes, nodes, nodes): M⁻¹ Sᵀ, which integration by parts turns into lift · n · trace − D."""
        normals = np.repeat(self._cell.normals, len(self.trace) // len(self._cell.normals), axis=0)
        return np.array([self.lift * n @ self.trace - slope for n, slope in zip(normals.T, self.derivative)])

    @cached_property
    def integrated(self) -> tuple[Array, Array]:
        """For a simplex and a rule exact to twice its degree: the matrix to the rule's points, and `weak` from them."""
        rule, cell = lean_rule(self.shape, 2 * self.degree), self._cell
        slopes = [cell.evaluate(rule.coordinates, axis).T * rule.weights for axis in range(self.shape.dim)]
        return cell.evaluate(rule.coordinates), np.linalg.solve(cell.mass, np.array(slopes))
