"""Pairs of runs that must agree: one with a feature, and a plain one that does without it.

They have narrow features, large contrasts, large offsets and long runs, in SI units. Each function of `KINDS` draws one
from a random generator. As a script, prints how some fare: python -m draws.pairs FIRST COUNT [STEP]
"""

import math
import random
import re
import sys
import tempfile
import warnings
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass, field
from pathlib import Path

import h5py
import numpy as np
from support.waves import AIR, EPS0, MU0, ROCK, STEEL, WATER, at_rest, equation

import pdg
from draws.cases import Draw


@dataclass
class Pair:
    """The two runs may differ by a `tolerance` of what the plain one shows, unless the first says an `excuse`."""

    featured: dict
    plain: dict
    shown: dict  # for each variable that is compared, what it is without any signal
    tolerance: float
    points: np.ndarray = None  # at which; by default the nodes, which must then be the same
    excuse: str = "(?!)"
    looks: int = 4  # evenly spaced times at which
    drive: Callable = None  # does what the featured run is to do after each step
    afterwards: Callable = None  # checks the featured run further, given the size of the signal
    said: list = field(default_factory=list)

    def _record(self, case, drive=None, afterwards=None):
        with pdg.Simulation(case, output="pair" if "averages" in case.get("output", {}) else None) as sim:
            found, end = [], case["time"].get("end")
            for time in np.linspace(0, self.plain["time"]["end"], self.looks + 1)[1:] if end else [None]:
                while drive and sim.time < time * (1 - 1e-9):
                    sim.step()
                    drive(sim)
                sim.advance(None if time is None else max(time, sim.time))
                values = sim.values if self.points is None else sim.sample(self.points)
                found.append([values[name] - level for name, level in self.shown.items()])
            if afterwards:
                afterwards(sim, np.abs(found).max())
        if sim.directory:
            last = pdg.load("pair")
            self.means.append([last.weights @ last.averages["mean"] ** 2])
        return np.array(found)

    def misfit(self):
        """The largest difference of the two runs, as a share of the plain one's signal."""
        self.means = []
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                featured = self._record(self.featured, self.drive, self.afterwards)
            finally:
                self.said = [str(warning.message) for warning in caught]
            plain = self._record(self.plain)
        assert all(warning.category is UserWarning for warning in caught), [str(each.message) for each in caught]
        of_means = abs(self.means[0][0] / self.means[1][0] - 1) / 2 if self.means else 0.0
        return max(np.abs(featured - plain).max() / np.abs(plain).max(), of_means)

    def verdict(self):
        """`agree`, `excused` or `refused`. Any other outcome fails."""
        try:
            self.found = self.misfit()
        except pdg.InputError as error:
            self.said, self.found = [str(error)], math.nan
            assert error.key and error.cause.endswith("."), f"an unclear refusal: {error}"
            return "refused"
        if self.found <= self.tolerance:
            return "agree"
        assert re.search(self.excuse, " ".join(self.said)), f"they differ by {self.found:.3g}, with {self.said}"
        return "excused"


def between(chance, low, high):
    """A number whose logarithm is uniform."""
    return float(f"{low * (high / low) ** chance.random():.4g}")


class Place:
    """A box with the coordinates X and Y from 0 to 1, of any size, and perhaps far from the origin."""

    def __init__(self, chance, dim, length=None):
        self.dim, self.length = dim, length or between(chance, 1e-2, 1e4)
        self.origin = chance.choice([0.0, 1e4 * self.length])
        self.shape = chance.choice(["quad", "quad", "tri"]) if dim == 2 else "line"
        self.define = {name.upper(): f"({name} - {self.origin!r})/{self.length!r}" for name in "xy"[:dim]}
        self.velocity = list("uv"[:dim])

    def at(self, points):
        return self.origin + self.length * np.asarray(points, float)[..., : self.dim]

    def mesh(self, cells, lower=(0, 0), upper=(1, 1)):
        box = {"lower": self.at(lower).tolist(), "upper": self.at(upper).tolist(), "cells": cells, "shape": self.shape}
        return {"box": box}

    def lattice(self, count):
        along = (np.arange(count) + 0.4321) / count
        return self.at(np.stack(np.meshgrid(along, along), axis=-1).reshape(-1, 2) if self.dim == 2 else along[:, None])

    def spot(self, centre, width, moved="0"):
        squares = [f"(X - {centre[0]} - {moved})**2", f"(Y - {centre[1]})**2"]
        return f"exp(-({' + '.join(squares[: self.dim])})/{width}**2)"


def small_waves(chance, place, name):
    """A case at rest, without a mesh; its wave speed; and the variable that waves show in, with its level and size."""
    still = dict.fromkeys(place.velocity, 0)
    if name == "advection":
        speed, level = between(chance, 0.1, 100), chance.choice([0, 300])
        section = {"name": name, "velocity": [speed, 0.3 * speed][: place.dim]}
        return {"equation": section, "initial": {"u": level}}, speed, ("u", level, 1.0)
    if name == "acoustics":
        medium = chance.choice([AIR, WATER])
        return {"equation": equation(name, medium), "initial": {"p": 0, **still}}, medium[1], ("p", 0, 50.0)
    if name == "euler":
        return {"equation": {"name": name}, "initial": {"rho": 1.2, **still, "p": 1e5}}, 342, ("E", 2.5e5, 500.0)
    depth, datum = between(chance, 1e-3, 3e-2) * place.length, chance.choice([0, 1500])
    case = {"equation": {"name": name, "bed": datum - depth}, "initial": {"eta": datum, **still}}
    return case, math.sqrt(9.81 * depth), ("h", depth, 0.003 * depth)


def raised(case, variable, by):
    """The case's state at rest, with `by` added to the variable that waves show in."""
    key, factor = {"E": ("p", 0.4), "h": ("eta", 1)}.get(variable, (variable, 1))
    return case["initial"] | {key: f"{case['initial'][key]!r} + {factor}*{by}"}


def adaptive_against_fine(chance):
    place = Place(chance, chance.choice([1, 1, 1, 2]))
    name = chance.choice(["advection", "acoustics", "euler", "shallow_water"])
    case, speed, (variable, level, size) = small_waves(chance, place, name)
    levels, crossing = (6, 3)[place.dim - 1], place.length / speed
    width = round(chance.uniform(2, 3) / (4 * 2**levels), 5)  # a few of the finest cells
    centre = [round(chance.uniform(0.2, 0.6), 4) for _ in range(2)]
    case |= {"define": place.define | {"S": f"t/{crossing!r}"}, "time": {"end": 0.5 * crossing}}
    case["boundaries"] = {"default": {"state": case["initial"]} if name == "advection" else "wall"}

    hidden = {"acoustics": ["material"], "shallow_water": ["bed"]}.get(name, [])
    feature = chance.choice(
        ["start", "start on a slope", "source", "late source", "moving source", "inlet", *hidden * 2]
    )
    pulse = f"exp(-((S - 0.2)/{width})**2)"
    if "start" in feature:
        case["initial"] = raised(case, variable, f"{size}*({place.spot(centre, width)} + {'slope' in feature:d}*X)")
    elif "source" in feature:
        spot = place.spot(centre, width, "0.6*S" if "moving" in feature else "0")
        case["source"] = {variable: f"{size / (width * crossing)!r}*{spot}*{pulse if 'late' in feature else 1}"}
    elif feature == "inlet":
        jet = f"exp(-((Y - {centre[1]})/{width})**2)" if place.dim == 2 else 1
        case["boundaries"]["xmin"] = {"state": raised(case, variable, f"{size}*({jet}*{pulse} + 0.3*S**2)")}
    else:
        sheet, section = f"exp(-((X - 0.6123)/{width})**2)", case["equation"]
        key, scale = ("density", 3 * section["density"]) if feature == "material" else ("bed", 0.6 * level)
        section[key] = f"{section[key]!r} + {scale!r}*{sheet}"
        case["initial"] = raised(case, variable, f"{size}*exp(-((X - 0.3)/0.08)**2)")
    if chance.random() < 0.3:
        case["output"] = {"averages": {"of": {"mean": f"({variable} - {level!r})**2"}}}
    adapt = {"levels": levels, "watch": chance.choice([None, None, variable if name != "shallow_water" else "eta"])}
    mesh, shown = place.mesh(4), {"hu": 0} if feature == "bed" else {variable: level}
    fine = case | {"mesh": mesh | {"refine": levels}}
    return Pair(case | {"mesh": mesh, "adapt": adapt}, fine, shown, 0.03, place.lattice((600, 60)[place.dim - 1]))


def single_against_double(chance):
    place = Place(chance, chance.choice([1, 1, 2]), between(chance, 10, 1e4))
    name = chance.choice(["advection", "acoustics", "euler", "shallow_water", "shallow_water"])
    case, speed, (variable, level, size) = small_waves(chance, place, name)
    crossing, size = place.length / speed, size * between(chance, 0.03, 10)
    end = crossing * between(chance, 1, (300, 30)[place.dim - 1])
    case |= {"define": place.define, "time": {"end": end}, "mesh": place.mesh((12, 4)[place.dim - 1])}
    case["boundaries"] = {"default": "wall"}
    if name == "advection":
        case["mesh"]["periodic"], case["boundaries"] = list("xy"[: place.dim]), None
    if chance.random() < 0.4:
        case["source"] = {variable: f"{size / end!r}*{chance.choice(['1', '(1 + cos(2*pi*X))'])}"}
    else:
        case["initial"] = raised(case, variable, f"{size}*cos(2*pi*X)")
    shown = {variable: level}
    if name == "shallow_water" and "source" not in case and chance.random() < 0.5:
        case["equation"]["bed"] = f"{case['equation']['bed']!r} + {0.7 * level!r}*{place.spot([0.5, 0.4], 0.25)}"
        shown = {"hu": 0}
    return Pair(case | {"scheme": {"precision": "single"}}, case, shown, 0.01, excuse="precision: double")


def layer_against_larger_mesh(chance):
    """Cells of degree 4 are a unit wide. The probes lie within two of the source, and the layer begins at three."""
    place, name = Place(chance, 2), chance.choice(["acoustics", "elasticity", "elasticity", "maxwell"])
    below = {"acoustics": WATER[:2], "elasticity": ROCK, "maxwell": (EPS0, MU0)}[name]
    fastest, slowest = {"acoustics": (1500, 1500), "elasticity": (3500, 2000), "maxwell": (3e8, 3e8)}[name]
    ground, contrast = chance.choice(["space", "half-space", "stratum", "stratum"]), between(chance, 1.2, 5)
    top = (below[0] * contrast**2, MU0) if name == "maxwell" else (0.8 * below[0], *(c / contrast for c in below[1:]))
    section = equation(name, top, below, "Y > -1") if ground == "stratum" else equation(name, below)
    slowest /= contrast if ground == "stratum" else 1
    period = chance.uniform(3, 5) * place.length / slowest
    end = 1.2 * period + 9 * place.length / fastest
    variable = {"acoustics": "p", "elasticity": "v", "maxwell": "Ez"}[name]
    source = {"at": place.at([0.3, -0.6]).tolist(), "strength": {variable: f"ricker(t - {1.2 * period}, {1 / period})"}}
    case = {
        "equation": section,
        "define": place.define,
        "scheme": {"degree": 4},
        "initial": at_rest(equation(name, below), 2),
    }
    case |= {"point_sources": [source], "boundaries": {"default": "absorbing"}, "time": {"end": end}}
    if ground != "space":
        case["boundaries"]["ymax"] = "wall" if name == "maxwell" else "free_surface"

    def within(half):
        above = half if ground == "space" else 0
        return case | {"mesh": place.mesh([2 * half, half + above], [-half, -half], [half, above])}

    def stays_quiet(sim, signal):
        sim.advance(8 * end)
        assert max(np.abs(sim.sample(points)[variable])) < signal, "it grows"

    sides = ["xmin", "xmax", "ymin", "ymax"][: 4 if ground == "space" else 3]
    layered = within(7) | {"absorbing_layer": {"width": 4 * place.length, "sides": sides}}
    points, reach = place.at([[-2.9, -0.5], [2.9, -2.9], [-2, -2.9]]), (end - 0.4 * period) * fastest / place.length
    has_sponge = name == "elasticity" and ground == "stratum" and contrast > 1.6
    larger, tolerance = within(math.ceil(reach / 2) + 2), 0.02 if has_sponge else 0.003
    return Pair(layered, larger, {variable: 0}, tolerance, points, "absorbing layer", 12, afterwards=stays_quiet)


def write_grid(chance, values, axes):
    """The definition of a grid with `values` (x, y) at the coordinates `axes`, in one of the forms that users have."""
    form, corners = (
        chance.choice(["npy", "hdf5", "netcdf"]),
        {"lower": [a[0] for a in axes], "upper": [a[-1] for a in axes]},
    )
    if form == "npy":
        np.save("grid.npy", values)
        return {"file": "grid.npy", **corners}
    with h5py.File("grid.h5", "w") as file:
        if form == "hdf5":
            file["g"] = values
            return {"file": "grid.h5", "dataset": "g", **corners}
        way = chance.choice([1, -1])  # of the last axis, which maps often run from north to south
        data = file.create_dataset("g", data=np.rint(1000 * values - 300).astype("i2").T[::way])
        data.attrs.update(scale_factor=0.001, add_offset=0.3)
        for dimension, (name, coordinates) in zip(data.dims, list(zip("xy", axes))[::-1]):
            file[name] = coordinates[:: way if name == "xy"[len(axes) - 1] else 1]
            file[name].make_scale(name)
            dimension.attach_scale(file[name])
    return {"file": "grid.h5", "dataset": "g"}


def grid_against_formula(chance):
    """An inclusion whose edges are one pixel wide, anywhere in the cells."""
    place = Place(chance, chance.choice([1, 1, 2]))
    pixels, first, last = 100, chance.randint(45, 55), chance.randint(60, 75)
    along = np.linspace(0, 1, pixels + 1)
    values = ((np.arange(pixels + 1) >= first) & (np.arange(pixels + 1) <= last)) * 1.0
    formula = f"max(min(min({pixels}*X - {first - 1}, {last + 1} - {pixels}*X), 1), 0)"
    if place.dim == 2:
        values, formula = np.outer(values, np.round(0.5 + along / 2, 3)), f"{formula}*(0.5 + Y/2)"
    grid = write_grid(chance, values, [(place.origin + place.length * along).tolist()] * place.dim)

    name = chance.choice(["acoustics", "elasticity", "maxwell", "shallow_water", "heat"])
    hump, variable = "exp(-((X - 0.25)/0.1)**2)", {"acoustics": "p", "elasticity": "u", "maxwell": "Ez"}.get(name)
    if variable:
        host = {"acoustics": WATER[:2], "elasticity": ROCK, "maxwell": (EPS0, MU0)}[name]
        guests = {
            "acoustics": [STEEL, (40, 500)],
            "elasticity": [STEEL, (1500, 600, 150)],
            "maxwell": [(80 * EPS0, MU0)],
        }
        section = equation(name, [f"{a!r} + {b - a!r}*g" for a, b in zip(host, chance.choice(guests[name]))])
        initial, end = (
            at_rest(equation(name, host), place.dim) | {variable: hump},
            place.length / (host[1] if name != "maxwell" else 3e8) / 2,
        )
    elif name == "shallow_water":
        depth, variable = 0.01 * place.length, "hu"
        section = {"name": name, "bed": f"{depth!r}*({chance.choice([0.7, 1.3])}*g - 1)", "manning": 0.02}
        initial, end = {"eta": f"{0.05 * depth!r}*{hump}", **dict.fromkeys(place.velocity, 0)}, 2 * place.length**0.5
    else:
        capacity = between(chance, 1, 300)
        slopes = [f"(1 + 20*g)*d{axis}(e/(1 + {capacity}*g))" for axis in "xy"[: place.dim]]
        section, variable = {"name": "custom", "variables": ["e"], "diffusive_flux": {"e": slopes}}, "e"
        initial, end = {"e": hump}, 2e-4 * place.length**2
    case = {"equation": section, "mesh": place.mesh((20, 6)[place.dim - 1]), "initial": initial}
    case |= {"time": {"end": end}, "boundaries": {"default": "wall"}}
    featured, plain = (case | {"define": place.define | {"g": g}} for g in (grid, formula))
    # A derivative of the coefficient is not defined at a pixel's edge, and a shore magnifies rounding.
    return Pair(featured, plain, {variable: 0}, 1e-3)


def source_on_face_against_beside(chance):
    """A force, a flow or a current, whose effect is continuous across a face between materials."""
    place, name = Place(chance, chance.choice([1, 2])), chance.choice(["acoustics", "elasticity", "maxwell"])
    first = {"acoustics": WATER[:2], "elasticity": ROCK, "maxwell": (EPS0, MU0)}[name]
    slower, denser = between(chance, 1, 2), between(chance, 1e-3, 1e3)
    second = (first[0] * denser, *(c / slower for c in first[1:]))
    second = (EPS0 * denser * slower**2, MU0 / denser) if name == "maxwell" else second
    fastest, slowest = {"acoustics": (1500, 1500), "elasticity": (3500, 2000), "maxwell": (3e8, 3e8)}[name]
    period = 0.5 * place.length * slower / slowest
    variable, material = {
        "acoustics": ("p", "*density*speed**2"),
        "elasticity": ("u", "/density"),
        "maxwell": ("Ez", "/permittivity"),
    }[name]
    section = equation(name, first, second, chance.choice(["X < 0.5", "X <= 0.5"]))
    case = {"equation": section, "define": place.define, "mesh": place.mesh(8), "scheme": {"degree": 4}}
    case |= {"initial": at_rest(equation(name, first), place.dim), "boundaries": {"default": "absorbing"}}
    case["time"], height = {"end": 2.4 * period}, chance.choice([0.5, 0.5432])
    strength = {variable: f"ricker(t - {1.2 * period!r}, {1 / period!r}){material}"}
    lighter = 1 if (denser < 1) != (name == "acoustics") else -1  # there, the effect does not hang on a small offset
    on_face, beside = (
        case | {"point_sources": [{"at": place.at([x, height]).tolist(), "strength": strength}]}
        for x in (0.5, 0.5 - 1e-6 * lighter)
    )
    return Pair(on_face, beside, {variable: 0}, 0.03, place.at([[0.12, 0.4], [0.9, 0.7]]), looks=12)


def steady_against_marched(chance):
    place, name = Place(chance, chance.choice([1, 1, 2])), chance.choice(["heat", "transport", "river", "river"])
    case = {"define": place.define, "mesh": place.mesh([8, 2][: place.dim]), "scheme": {"degree": 2}}
    if name == "river":
        slope, flow, datum = between(chance, 1e-4, 3e-3), between(chance, 0.1, 5), chance.choice([0, 1500])
        normal = (0.03 * flow / math.sqrt(slope)) ** 0.6
        place = Place(chance, place.dim, normal / slope)  # the length of a backwater curve
        bed = f"{datum} + {normal!r}*(0.2*exp(-((X - 0.4)/0.12)**2) - X)"
        across = {"hv": 0} if place.dim == 2 else {}
        case |= {"define": place.define, "mesh": place.mesh([8, 2][: place.dim])}
        case |= {"equation": {"name": "shallow_water", "bed": bed, "manning": 0.03}}
        case["initial"] = {"h": chance.uniform(0.8, 1.6) * normal, "hu": flow, **across}
        case["boundaries"] = {"xmin": {"state": {"h": "h", "hu": flow, **across}}, "xmax": "outflow", "default": "wall"}
        end, shown = 40 * place.length * normal / flow, {"h": 0}
    else:
        level, contrast = chance.choice([0, 293]), between(chance, 1, 10)
        diffusivity = f"{0.02 * place.length**2!r}*where(X < 0.5, 1, {contrast})"
        section = {"name": "advection", "velocity": [(name == "transport") * place.length, 0][: place.dim]}
        case |= {"equation": section | {"diffusivity": diffusivity}, "initial": {"u": level}}
        case["scheme"]["diffusion"], case["source"] = "penalty", {"u": place.spot([0.3, 0.5], 0.1)}
        case["boundaries"] = dict.fromkeys(["xmin", "xmax"], {"state": {"u": level}}) | {"default": "wall"}
        end, shown = 6 if name == "transport" else 70, {"u": level}
    steady, marched = (case | {"time": time} for time in ({"steady": 1e-9}, {"end": end}))
    return Pair(steady, marched, shown, 1e-3, excuse="one of many", looks=1)


def set_against_none(chance):
    """Any drawn case, in which a script sets the variables to their own values after each step."""
    draw = Draw(chance.randrange(10**6), "drawn")
    case = draw.case | {"output": {"every": draw.case["time"]["end"] / 2}}
    first = next(iter(draw.variable_units))
    by_formula = chance.random() < 0.3

    def set_again(sim):
        sim.set({first: first} if by_formula else sim.values)

    return Pair(case, case, {first: 0}, 1e-7, looks=1, drive=set_again)


def outflow_against_longer_mesh(chance):
    """A slow flood runs down a rough bed, or a wave leaves a sea. The longer mesh ends too far away to matter."""
    slope, flow, datum = between(chance, 1e-4, 2e-3), between(chance, 0.2, 5), chance.choice([0, 1500])
    normal, start = (0.03 * flow / math.sqrt(slope)) ** 0.6, chance.choice(["dry", "wet", "wet", "sea"])
    place = Place(chance, 1, chance.uniform(1, 2) * normal / slope)
    ripples = f"{chance.choice([0, 0.03]) * normal!r}*sin({chance.uniform(25, 60)!r}*X + {chance.uniform(0, 6)!r})"
    case = {"equation": {"name": "shallow_water", "manning": 0.03}, "define": place.define, "scheme": {"degree": 2}}
    case["equation"]["bed"] = f"{datum} - {slope * place.length!r}*X + {ripples}"
    if start == "sea":
        end, shown = 0.9 * place.length / math.sqrt(9.81 * 10 * normal), {"hu": 0}
        case["initial"] = {"eta": f"{datum + 10 * normal!r} + {0.2 * normal!r}*exp(-((X - 0.5)/0.1)**2)", "u": 0}
        inlet = "wall"
    else:
        end, shown = 10 * place.length * normal / flow, {"h": 0}
        case["initial"] = {"h": (start == "wet") * normal, "hu": (start == "wet") * flow}
        inlet = {"state": {"h": "h", "hu": f"{flow!r}*(1 + {chance.uniform(-0.7, 3)!r}*sin(pi*t/{end!r})**2)"}}
    case |= {"time": {"end": end}, "boundaries": {"xmin": inlet, "xmax": "outflow"}}
    short, longer = (case | {"mesh": place.mesh(20 * times, upper=(times, 1))} for times in (1, 3))
    return Pair(short, longer, shown, 0.05, place.lattice(50), excuse="rests on a guess", looks=2)


KINDS = [
    adaptive_against_fine,
    single_against_double,
    layer_against_larger_mesh,
    grid_against_formula,
    source_on_face_against_beside,
    steady_against_marched,
    set_against_none,
    outflow_against_longer_mesh,
]


def draw_pair(seed):
    """Its files go into the working directory."""
    return KINDS[seed % len(KINDS)](random.Random(f"pair {seed}"))


if __name__ == "__main__":
    import time

    first, count, step = map(int, [*sys.argv[1:], 1][:3])
    for seed in range(first, first + count * step, step):
        with tempfile.TemporaryDirectory() as folder, chdir(Path(folder)):
            pair, began = draw_pair(seed), time.process_time()
            try:
                verdict = f"{pair.verdict()} {pair.found:.1e} {[text[:60] for text in pair.said]}"
            except (AssertionError, pdg.RunError) as error:
                verdict = f"FAILS: {error}\n{pair.featured}"
        print(seed, KINDS[seed % len(KINDS)].__name__, f"{time.process_time() - began:.1f} s", verdict, flush=True)
