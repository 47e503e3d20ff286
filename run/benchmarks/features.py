"""What features, mixed meshes and degrees cost in the time of a stage."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
from harness import Rows, interleave, ns, pdg_job, ratio
from problems import Case, problem, write_layers, write_unstructured

from pdg import examples
from pdg.case.document import parse_yaml
from pdg.elements.shapes import SHAPES
from pdg.elements.subdivision import unit_cells


def _variants(folder: Path) -> Iterator[tuple[str, Case, Case]]:
    """What is measured, the case that it is measured against, and the case."""
    for shape, cells in (("quad", 405), ("hex", 35)):
        base = problem("euler", shape, "lobatto")
        yield f"ten times the cells, {shape}", base, problem("euler", shape, "lobatto", cells=cells, steps=8)
        yield (
            f"default step against fixed, {shape}",
            base | {"time": {"end": base["time"]["end"], "dt": base["time"]["end"] / 20}},
            base,
        )
        speeds = "uvw" if shape == "hex" else "uv"
        names = ["rho", *(f"rho_{v}" for v in speeds)]
        define = {v: f"rho_{v}/rho" for v in speeds} | {
            "p": f"0.4*(E - ({' + '.join(f'rho_{v}*{v}' for v in speeds)})/2)"
        }
        flux = {
            "rho": names[1:],
            **{f"rho_{a}": [f"rho_{a}*{b} + p" if a == b else f"rho_{a}*{b}" for b in speeds] for a in speeds},
        }
        custom = {
            "name": "custom",
            "variables": [*names, "E"],
            "define": define,
            "flux": flux | {"E": [f"(E + p)*{v}" for v in speeds]},
            "wave_speed": f"abs({' + '.join(f'{v}*n{a}' for v, a in zip(speeds, 'xyz'))}) + sqrt(1.4*p/rho)",
            "positive": ["rho", "p"],
        }
        state = {f"rho_{v}": f"T^2.5*({base['exact'][v]})" for v in speeds}
        energy = f"T^3.5/0.4 + T^2.5*({' + '.join('(' + str(base['exact'][v]) + ')^2' for v in speeds)})/2"
        yield (
            f"Euler as custom, {shape}",
            base,
            base | {"equation": custom, "exact": {"rho": "T^2.5", **state, "E": energy}},
        )
    base = problem("euler", "quad", "lobatto")
    walled = base | {"mesh": {"box": base["mesh"]["box"]}, "boundaries": {"default": "exact"}}
    yield "boundary data that varies in time", base, walled
    yield "a source, sin(x + y - t)", base, base | {"source": {"E": "1e-9*sin(x + y - t)"}}
    for flux, shape in product(("ranocha", "kennedy_gruber"), ("quad", "hex")):
        base = problem("euler", shape, "lobatto")
        yield f"flux differencing by {flux}, {shape}", base, base | {"scheme": base["scheme"] | {"volume_flux": flux}}
    for shape in ("quad", "tri", "hex"):
        base = problem("euler", shape)
        yield f"shock capturing, smooth, {shape}", base, base | {"scheme": {"shock_capturing": True}}
    base = problem("euler", "quad")
    yield "shock capturing for positivity alone", base, base | {"scheme": {"shock_capturing": "positivity"}}
    shocked = parse_yaml(examples.text("double_mach"), "")[0] | {"output": {}}
    # Plain DG cannot run the shock, so it gets a uniform stream between the same kinds of boundaries.
    uniform = shocked["define"] | {"tip": -1, "behind": "x < -1 - t"}
    base = shocked | {"define": uniform, "scheme": {"flux": "hllc"}, "time": {"end": 1}}
    yield "shock capturing, the example double_mach", base, shocked
    base = problem("advection", "quad")
    yield (
        "a velocity that varies in space",
        base,
        base | {"equation": {"name": "advection", "velocity": ["1 + sin(y)/99", "1 + cos(x)/99"]}},
    )
    smooth, layered = (
        base | {"equation": {"name": "advection", "velocity": [1, f"1 + {change}/1e9"]}}
        for change in ("sin(pi*y/10)", "mod(floor(y/2.5), 2)")
    )
    yield "eight layers against a smooth velocity", smooth, layered
    for shape, cells in (("tri", 32768), ("tet", 24576), ("quad", 16384)):
        base = problem("euler", shape) | {"boundaries": {"default": "exact"}}
        base["mesh"].pop("periodic")
        file = write_unstructured(folder / f"{shape}.msh", shape, cells)
        yield f"unstructured against a box, {shape}", base, base | {"mesh": {"file": str(file)}}


def features(folder: Path, turns: int, only: str) -> Rows:
    """What features cost, for Euler unless it is about advection."""
    variants = list(_variants(folder))  # first, since Gmsh prints as it meshes
    yield "what", "ns without", "ns with", "cost (quartiles)"
    for name, base, case in variants:
        if only in name:
            without, with_it = interleave([pdg_job(base), pdg_job(case)], turns)
            yield name, f"{ns(without):.1f}", f"{ns(with_it):.1f}", ratio(with_it, without)


def hybrid(folder: Path, turns: int, only: str) -> Rows:
    """A mesh of all four shapes, against the time that its nodes take in boxes of one shape each."""
    yield "equation", "ns, shapes apart", "ns, together", "cost (quartiles)"
    mesh, shapes = {"file": str(write_layers(folder / "layers.msh", 12))}, ("hex", "tet", "prism", "pyramid")
    nodes = np.array([len(unit_cells(SHAPES[shape])) * SHAPES[shape].count(3) for shape in shapes])
    for equation in ("euler", "navier_stokes"):
        cases = [problem(equation, shape, cells=12, steps=4) for shape in shapes]
        *apart, together = interleave([pdg_job(case) for case in (*cases, cases[-1] | {"mesh": mesh})], turns)
        mean = [{"ns": np.average([answer["ns"] for answer in turn], weights=nodes)} for turn in zip(*apart)]
        yield equation, f"{ns(mean):.1f}", f"{ns(together):.1f}", ratio(together, mean)


def degrees(folder: Path, turns: int, only: str) -> Rows:
    """Nanoseconds per node and stage for Euler at each degree, on about as many nodes."""
    yield "cells", *range(1, 8)
    for shape, nodes, across in [(s, n, a) for s, a in (("quad", 500), ("hex", 62)) for n in ("lobatto", "gauss")] + [
        ("tri", "gauss", 450),
        ("tet", "gauss", 50),
        ("prism", "gauss", 56),
        ("pyramid", "gauss", 44),
    ]:
        if only in f"{shape}, {nodes}":
            cases = [
                problem("euler", shape, nodes, degree, round(across / (degree + 1)), steps=5) for degree in range(1, 8)
            ]
            yield (
                f"{shape}, {nodes}",
                *(f"{ns(own):.1f}" for own in interleave([pdg_job(c) for c in cases], min(turns, 3))),
            )
