"""The benchmark problems, as pdg cases and as mesh files."""

from pathlib import Path
from typing import Any

import numpy as np

from pdg.elements.orderings import gmsh_lattice
from pdg.elements.shapes import PYRAMID, SHAPES, Shape
from pdg.elements.subdivision import lattice_cells
from pdg.mesh.gmsh_types import TYPES, GmshType

Case = dict[str, Any]

VISCOSITY = 1e-4  # so little that the vortex stays near Euler's solution. The cost does not depend on it.


def size_of(shape: str) -> int:
    return 128 if SHAPES[shape].dim == 2 else 12 if shape == "pyramid" else 16


def problem(
    equation: str, shape: str, quadrature: str = "gauss", degree: int = 3, cells: int = 0, steps: int = 20
) -> Case:
    """About `steps` default steps of: an isentropic vortex, its density advected, or a standing wave between walls."""
    dim, cells = SHAPES[shape].dim, cells or size_of(shape)
    axes, drift = "xyz"[:dim], [1, 1, 0.5][:dim]
    box = {"lower": [-10] * dim, "upper": [10] * dim, "cells": cells, "shape": shape}
    case: Case = {"mesh": {"box": box, "periodic": list(axes)}, "scheme": {"degree": degree, "quadrature": quadrature}}
    case["define"] = {"X": "x - t", "Y": "y - t", "swirl": "5/(2*pi)*exp((1 - X^2 - Y^2)/2)", "T": "1 - swirl^2/7"}
    step = 20 / cells * 3.5 / (degree + 1) ** 2 / dim / (1 if SHAPES[shape].tensor else 2)
    gas = equation in ("euler", "navier_stokes")
    if gas:
        velocity = dict(zip("uvw", ["1 - swirl*Y", "1 + swirl*X", 0.5][:dim]))
        parameters = {"viscosity": VISCOSITY} if equation == "navier_stokes" else {}
        case |= {"equation": {"name": equation, **parameters}, "exact": {"rho": "T^2.5", **velocity, "p": "T^3.5"}}
    elif equation == "advection":
        case |= {"equation": {"name": "advection", "velocity": drift}, "exact": {"u": "T^2.5"}}
    else:
        case["mesh"] = {"box": box | {"lower": [0] * dim, "upper": [1] * dim}}
        mode = {name: "*".join(f"{'sin' if a == name else 'cos'}(pi*{a})" for a in axes) for name in ("p", *axes)}
        exact = {v: f"{mode[a]}*sin(w*t)/sqrt({dim})" for v, a in zip("uvw", axes)}
        case |= {"equation": "acoustics", "define": {"w": f"pi*sqrt({dim})"}, "boundaries": {"default": "wall"}}
        case["exact"], step = {"p": f"{mode['p']}*cos(w*t)", **exact}, step / 20
    return case | {"time": {"end": steps * step / (2.5 if gas else 1)}}


def elastic_wave(steps: int = 20) -> Case:
    """About `steps` default steps of a plane pressure wave, along the diagonal of a periodic cube of hexes."""
    case = problem("acoustics", "hex", steps=steps)
    case["mesh"]["periodic"] = list("xyz")
    del case["boundaries"]
    solid = {"name": "elasticity", "density": 1, "p_speed": 1, "s_speed": 0.5}  # so λ is 1/2 and μ is 1/4
    exact = dict.fromkeys("uvw", "wave/sqrt(3)")
    exact |= dict.fromkeys(("sxx", "syy", "szz"), "-2*wave/3") | dict.fromkeys(("sxy", "sxz", "syz"), "-wave/6")
    return case | {"equation": solid, "define": {"wave": "sin(2*pi*(x + y + z - sqrt(3)*t))"}, "exact": exact}


def write_box(path: Path, shape_name: str, cells: int, curved: bool, half: float = 10) -> Path:
    """The periodic box [-half, half]^dim as a Gmsh file. If `curved`, every cell is bent, with geometry of order 2."""
    shape = SHAPES[shape_name]
    return write_cells(path, {shape: lattice_cells(shape, cells)}, cells, curved, half)


def write_layers(path: Path, cells: int) -> Path:
    """The same box in four equal layers, of pyramids, tetrahedra, prisms and hexes."""
    layers = {}
    for k, shape in enumerate(SHAPES[name] for name in ("pyramid", "tet", "prism", "hex")):
        corners = lattice_cells(shape, cells)
        layers[shape] = corners[(corners[:, :, 2].mean(axis=1) * 4 // cells) == k]
    return write_cells(path, layers, cells, False)


def write_cells(path: Path, corners: dict[Shape, np.ndarray], cells: int, curved: bool, half: float = 10) -> Path:
    """`corners` (cells, vertices, dim) are whole numbers up to `cells`, or halves at a pyramid's apex."""
    order, dim = 1 + curved, next(iter(corners)).dim
    steps = order * (2 if PYRAMID in corners else 1)
    side = cells * steps + 1
    strides = side ** np.arange(dim)
    x = np.indices((side,) * dim).reshape(dim, -1)[::-1].T * 20 / (side - 1) - 10
    x += 0.5 * curved * np.sin(np.pi / 10 * np.roll(x, 1, axis=1))
    x *= half / 10

    def elements(kind: Shape, vertices: np.ndarray) -> list[tuple[int, list[int]]]:
        number = next(n for n, other in TYPES.items() if other == GmshType(kind, order, True))
        weights = kind.vertex_weights(gmsh_lattice(kind, order) * 2 / order - 1)
        return [(number, row) for row in (1 + np.rint(steps * weights @ vertices).astype(int) @ strides).tolist()]

    faces = [(kind, own[:, f]) for shape, own in corners.items() for kind, f in zip(shape.face_shapes, shape.faces)]
    groups = {
        (dim - 1, f"periodic_{axis}_{name}"): [
            element for kind, own in faces for element in elements(kind, own[(own[:, :, axis] == end).all(axis=1)])
        ]
        for axis in range(dim)
        for name, end in (("l", 0), ("r", cells))
    } | {(dim, "fluid"): [element for shape, own in corners.items() for element in elements(shape, own)]}
    rows = [
        f"{kind} 2 {tag} {tag} {' '.join(map(str, row))}"
        for tag, group in enumerate(groups.values(), 1)
        for kind, row in group
    ]
    sections = {
        "PhysicalNames": [f'{d} {tag} "{name}"' for tag, (d, name) in enumerate(groups, 1)],
        "Nodes": [
            f"{k} {a!r} {b!r} {c!r}" for k, (a, b, c) in enumerate(np.pad(x, ((0, 0), (0, 3 - dim))).tolist(), 1)
        ],
        "Elements": [f"{k} {row}" for k, row in enumerate(rows, 1)],
    }
    text = [
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat",
        *("\n".join([f"${n}", str(len(s)), *s, f"$End{n}"]) for n, s in sections.items()),
    ]
    path.write_text("\n".join(text) + "\n")
    return path


def write_unstructured(path: Path, shape: str, cells: int, binary: bool = True) -> Path:
    """About this many cells in [-10, 10]^dim, as Gmsh meshes it by default."""
    import gmsh

    dim = SHAPES[shape].dim
    gmsh.initialize(interruptible=False)
    size = 20 * ({"tri": 2.31, "quad": 1.16, "tet": 4.6}[shape] / cells) ** (1 / dim)
    options = {"MeshSizeMin": size, "MeshSizeMax": size, "RecombineAll": shape == "quad", "Binary": binary}
    gmsh.option.setNumber("General.Terminal", 0)
    for key, value in options.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    if dim == 2:
        gmsh.model.occ.addRectangle(-10, -10, 0, 20, 20)
    else:
        gmsh.model.occ.addBox(-10, -10, -10, 20, 20, 20)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(dim)
    gmsh.write(str(path))
    gmsh.finalize()
    return path
