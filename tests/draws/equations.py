"""Equations in any units. Formulas here have none, and use the coordinates of `meshes.py` and the time S.

Each function gets the random generator, the grid, the units, and `medium`: a formula for a coefficient of about 1,
which is constant, smooth, or jumps on faces.
"""

import re
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Units:
    origin: float
    length: float
    time: float
    variables: tuple  # as many as any equation needs; a vector takes one

    @property
    def speed(self):
        return self.length / self.time


@dataclass
class Law:
    section: dict
    units: dict  # of the variables in which states are given
    background: dict  # about which states vary
    vector: list = field(default_factory=list)  # which of those are a velocity
    steady: bool = True  # whether the background is a steady solution
    diffusivity: float = 0.0  # at most
    conserved_units: dict = None  # if they are others
    steepens: bool = False  # whether a wall or a change of the medium soon makes a strong shock
    conserves: tuple = None  # the variables that do, if not all
    sides: tuple = ()  # conditions of its own

    def state(self, values):
        return {name: f"{self.units[name]!r}*({value})" for name, value in values.items()}


def varies(medium):
    return bool(re.search("[ABC]", medium))


def is_smooth(medium):
    return "sin" in medium


def advection(chance, grid, units, medium):
    flows = [[1, 0.6, -0.4], ["0.5 - Y", "X - 0.5", 0.3], ["cos(9*S)", "sin(9*S)", 0.2]]
    flow = ["-Y", "X", 0.3] if grid.kind == "sector" and chance.random() < 0.7 else chance.choice(flows)
    diffusivity = chance.choice([0, 0, 0.01])
    section = {
        "name": "advection",
        "velocity": [f"{units.speed!r}*({medium})*({part})" for part in flow[: grid.dim]],
        "diffusivity": diffusivity * units.speed * units.length,
    }
    steady = flow is flows[0] and grid.kind != "sector" and not (varies(medium) and diffusivity)
    return Law(section, {"u": units.variables[0]}, {"u": f"1/({medium})"}, [], steady, diffusivity)


def constant_advection(chance, grid, units, medium):
    section = {"name": "advection", "velocity": [units.speed * part for part in [-0.9, 0.6, 0.4][: grid.dim]]}
    return Law(section, {"u": units.variables[0]}, {"u": 0.8}, [], grid.kind != "sector")


def burgers(chance, grid, units, medium):
    diffusivity = chance.choice([0, 0.01])
    section = {"name": "burgers", "diffusivity": f"{diffusivity * units.speed * units.length!r}*({medium})"}
    return Law(section, {"u": units.speed}, {"u": 0.6}, [], grid.kind != "sector", 2 * diffusivity, steepens=True)


def acoustics(chance, grid, units, medium):
    velocity, density = list("uvw"[: grid.dim]), units.variables[1]
    sizes = {"p": density * units.variables[0] * units.speed, **dict.fromkeys(velocity, units.variables[0])}
    section = {"name": "acoustics", "speed": f"{units.speed!r}*sqrt({medium})"}
    section["density"] = f"{density!r}*({medium})**{chance.choice([0, 1, 5])}"
    return _waves(section, sizes, velocity, medium, ("free_surface",))


def elasticity(chance, grid, units, medium):
    """Where the medium is slow, it may be a fluid."""
    velocity, density, axes = list("uvw"[: grid.dim]), units.variables[1], "xyz"[: grid.dim]
    stresses = [f"s{a}{a}" for a in axes] + [f"s{a}{b}" for a in axes for b in axes if a < b]
    sizes = dict.fromkeys(velocity, units.variables[0])
    sizes |= dict.fromkeys(stresses, density * units.variables[0] * units.speed)
    shear = chance.choice(["0.55", "0.55" if is_smooth(medium) else f"0.55*({medium} > 0.8)"])
    section = {"name": "elasticity", "density": f"{density!r}*({medium})**2", "s_speed": f"{shear}*p_speed"}
    law = _waves(section | {"p_speed": f"{units.speed!r}*sqrt({medium})"}, sizes, velocity, medium, ("free_surface",))
    law.background |= {name: 0.7 * (name[1] == name[2]) for name in stresses}  # a pressure, which suits any mirror
    return law


def maxwell(chance, grid, units, medium):
    electric, magnetic = units.variables
    sizes = {f"{field}{axis}": unit for field, unit in zip("EH", units.variables) for axis in "xyz"}
    permittivity, loss = magnetic / electric / units.speed, chance.choice([0, 0, 2])
    section = {"name": "maxwell", "permittivity": f"{permittivity!r}*({medium})**2"}
    section |= {"permeability": electric / magnetic / units.speed, "conductivity": loss * permittivity / units.time}
    law = _waves(section, sizes, list(sizes), medium, ("magnetic_wall",))
    law.steady, law.conserves = not loss, () if loss else law.conserves
    return law


def _waves(section, sizes, vector, medium, sides):
    background = dict(zip(sizes, [0.7, 0.3, -0.2, 0.1, 0.4, -0.5, 0, 0, 0]))
    return Law(
        section, sizes, background, vector, conserves=() if varies(medium) else None, sides=("absorbing", *sides)
    )


def water_over_a_bed(chance, grid, units, medium):
    """The bed may rise above the surface. Depths are lengths, as they are in nature."""
    if grid.dim == 3:
        return shallow_water(chance, grid, units, medium)
    velocity, gravity, relief = list("uv"[: grid.dim]), units.speed**2 / units.length, chance.choice([0.3, 0.9])
    manning = chance.choice([0, 0.3]) * units.length ** (1 / 6) / gravity**0.5
    section = {"name": "shallow_water", "gravity": gravity, "manning": manning}
    section["bed"] = f"{relief * units.length!r}*({medium})"
    sizes = {"eta": units.length, **dict.fromkeys(velocity, units.speed)}
    conserved = {"h": units.length, **{f"h{name}": units.length * units.speed for name in velocity}}
    background = {"eta": 1.1, **dict.fromkeys(velocity, 0)}
    return Law(section, sizes, background, velocity, conserved_units=conserved, steepens=True, conserves=("h",))


def linear(chance, grid, units, medium):
    """A symmetric system, or one in which the second variable does not act on the first."""
    sizes, symmetric = np.array(units.variables[:2]), chance.random() < 0.7
    matrices = [[[0.3, 0.9], [0.9, -0.2]], [[0.7, -0.3], [-0.3, 0.1]], [[0.1, 0.4], [0.4, 0.6]]]
    if not symmetric:
        matrices = [np.array([[0.3, 0], [0.9, -0.7]]) * factor for factor in (1, 0.6, -0.4)]
    scaled = np.array(matrices[: grid.dim]) * units.speed * sizes[:, None] / sizes
    section = {"name": "linear", "variables": ["a", "b"], "A": scaled.tolist()}
    return Law(section, dict(zip("ab", sizes.tolist())), {"a": 0.7, "b": -0.4}, [], grid.kind != "sector")


def euler(chance, grid, units, medium):
    density, speed, velocity = units.variables[0], units.speed, list("uvw"[: grid.dim])
    sizes = {"rho": density, **dict.fromkeys(velocity, speed), "p": density * speed**2}
    conserved = {"rho": density, **{f"rho_{name}": density * speed for name in velocity}, "E": density * speed**2}
    background = {"rho": 1.2, **dict(zip(velocity, [0.3, -0.2, 0.1])), "p": 0.9}
    return Law({"name": "euler"}, sizes, background, velocity, conserved_units=conserved)


def navier_stokes(chance, grid, units, medium):
    law, viscosity = euler(chance, grid, units, medium), 0.01 * units.variables[0] * units.speed * units.length
    gas_constant = 1.3 * units.speed**2 / units.variables[1]
    factor = chance.choice([f"({medium})", "1", f"(T/{units.variables[1]!r})**0.7"])
    law.section = {"name": "navier_stokes", "viscosity": f"{viscosity!r}*{factor}", "gas_constant": gas_constant}
    law.diffusivity = 0.04
    return law


def _custom(units, sizes, flux=None, diffusive_flux=None, wave_speed=None, **more):
    """The section of a custom equation, from formulas in which `name_` is a variable over its unit."""
    section = {"name": "custom", "variables": list(sizes), **more}
    section["define"] = {f"{name}_": f"{name}/{size!r}" for name, size in sizes.items()}
    for key, table, unit in (
        ("flux", flux, units.speed),
        ("diffusive_flux", diffusive_flux, units.speed * units.length),
    ):
        if table:
            section[key] = {name: [f"{sizes[name] * unit!r}*({f})" for f in parts] for name, parts in table.items()}
    return section | ({"wave_speed": f"{units.speed!r}*({wave_speed})"} if wave_speed else {})


def layered_sound(chance, grid, units, medium):
    momentum = list("lmn"[: grid.dim])
    sizes = {"e": units.variables[0], **dict.fromkeys(momentum, units.variables[1])}
    density = f"({medium})**{chance.choice([1, 5])}"
    flux = {"e": [f"{name}_/({density})" for name in momentum]}
    flux |= {name: [f"{density}*({medium})*e_" if name == other else 0 for other in momentum] for name in momentum}
    section = _custom(units, sizes, flux, wave_speed=f"sqrt({medium})", vectors=[momentum])
    background = {
        "e": f"0.7/({density}*({medium}))",
        **{m: f"{v}*{density}" for m, v in zip(momentum, [0.3, -0.2, 0.1])},
    }
    return Law(section, sizes, background, momentum)


def heat(chance, grid, units, medium):
    sizes, capacity = {"e": units.variables[0]}, chance.choice(["1", f"({medium})"])
    slopes = [f"d{axis}(e_/{capacity})" for axis in "xyz"[: grid.dim]]
    steepness = " + ".join(f"({units.length!r}*{slope})**2" for slope in slopes)
    factor = chance.choice(["1", "1", "(0.2 + e_**2/4)", f"(1 + tanh(({steepness})/50)/4)"])
    section = _custom(units, sizes, diffusive_flux={"e": [f"0.05*({medium})**2*{factor}*{slope}" for slope in slopes]})
    steady = capacity == "1" or not is_smooth(medium)
    return Law(section, sizes, {"e": f"0.8*{capacity}"}, [], steady, 0.2)


def traffic(chance, grid, units, medium):
    sizes = {"cars": units.variables[0]}
    flux = {"cars": [f"{part}*({medium})*cars_*(2 - cars_)/2" for part in [1, 0.6, -0.4][: grid.dim]]}
    steady = not varies(medium) and grid.kind != "sector"
    return Law(_custom(units, sizes, flux), sizes, {"cars": chance.choice([0.5, 1.0])}, [], steady, steepens=True)


def drift(chance, grid, units, medium):
    """Transport by a product, at a speed that depends on what is carried."""
    sizes, speed = {"c": units.variables[0]}, f"{units.speed!r}*({medium})*(0.7 + c_/4)"
    slope = " + ".join(f"{part}*d{axis}(c)" for part, axis in zip([1, 0.6, -0.4], "xyz"[: grid.dim]))
    section = _custom(units, sizes, product={"c": f"{speed}*({slope})"})
    return Law(section, sizes, {"c": 0.8}, steepens=True, conserves=())


def shallow_water(chance, grid, units, medium):
    momentum, viscosity = list("lmn"[: grid.dim]), chance.choice([0, 0.01])
    sizes = {"h": units.variables[0], **dict.fromkeys(momentum, units.variables[1])}
    flux = {"h": [f"{name}_" for name in momentum]}
    flux |= {a: [f"{a}_*{b}_/h_" + (f" + ({medium})*h_**2/2" if a == b else "") for b in momentum] for a in momentum}
    stress = {a: [f"{viscosity}*h_*d{axis}({a}_/h_)" for axis in "xyz"[: grid.dim]] for a in momentum}
    along = " + ".join(f"{name}_*n{axis}" for name, axis in zip(momentum, "xyz"))
    speed = f"abs({along})/h_ + sqrt(({medium})*h_)"
    section = _custom(units, sizes, flux, stress if viscosity else None, speed, vectors=[momentum], positive=["h"])
    flow = [0, 0, 0] if varies(medium) else [0.3, -0.2, 0.1]
    background = {"h": f"1.1/sqrt({medium})", **dict(zip(momentum, flow))}
    return Law(section, sizes, background, momentum, True, viscosity)


#: By the name of the equation that they use.
LAWS = {
    "advection": [advection, advection, constant_advection],
    "burgers": [burgers],
    "acoustics": [acoustics],
    "elasticity": [elasticity],
    "maxwell": [maxwell],
    "shallow_water": [water_over_a_bed, water_over_a_bed],
    "linear": [linear],
    "euler": [euler, euler],
    "navier_stokes": [navier_stokes, navier_stokes],
    "custom": [layered_sound, heat, traffic, drift, shallow_water],
}
