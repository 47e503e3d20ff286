"""A whole case from a seed. As a script, runs some on all ranks: python -m draws.cases FOLDER SEED..."""

import random
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import pdg
from draws.equations import LAWS, Units, is_smooth, varies
from draws.meshes import Grid
from pdg.case.json_schema import json_schema
from pdg.case.load import load_case
from pdg.case.problem import Problem
from pdg.equations.fluxes import numerical_fluxes, symmetric_fluxes

#: None is 1 or ½, which would change the kernels and so cost time.
PLAIN = Units(0.0, 4.0, 32.0, (16.0, 64.0))

_MEDIA = [
    "1.1",
    "1 + 0.3*sin(2*pi*A)",
    "where(A < 0.5, 1.5, 0.6)",
    "where(A <= 0.5, 0.6, 1.5)",
    "where(B >= 0.5 and A > 0.5, 0.7, 1.2)",
    "1 + 0.4*sign(A - 0.5)",
    "0.7 + 0.6*floor(2*A)",
    "1 + 0.3*(A - 0.5)/abs(A - 0.5)",
    "A_by_region",
    "A_sine_grid",
]
_SHAPES = ["sin(2*pi*A + {k})*cos(2*pi*B)*cos(2*pi*C)", "where(A < 0.5, 1, -0.5) + 0.3*sin(2*pi*B + {k})"]


def offered(section, key):
    """The words that the schema has for a key."""

    def words(node):
        return node.get("enum", []) + [word for option in node.get("anyOf", []) for word in words(option)]

    return words(_SCHEMA["$defs"][section]["properties"][key])


_SCHEMA = json_schema()


def is_tried_in_single(seed):
    return seed % 3 == 1


def offer_conditions():
    """A script's own, which some draws use."""

    @pdg.boundary_condition()
    def exchange(equation, face, transfer, ambient):
        return face.condition(diffusive_flux=[transfer * (ambient - face.state[0])])


class Draw:
    """The same problem for a seed, whatever the `units`. If `steady`, it starts from its background."""

    def __init__(self, seed, folder, units=PLAIN, steady=False):
        Path(folder).mkdir(parents=True, exist_ok=True)
        offer_conditions()
        self._chance = chance = random.Random(seed)
        self.grid = grid = Grid.draw(chance)
        self.units, self._steady = units, steady
        medium = chance.choice([*_MEDIA, *_MEDIA[:2], _MEDIA[0]])
        self.law = law = chance.choice([law for laws in LAWS.values() for law in laws])(chance, grid, units, medium)
        self._medium = medium if medium in str(law.section) else "1"
        self.case = {
            "equation": law.section,
            "define": grid.coordinates(units.origin, units.length) | {"S": f"t/{units.time!r}"},
            "mesh": grid.section(units.origin, units.length, folder),
        }
        self.case["define"] |= {k: v for k, v in grid.media(units.origin, units.length, folder).items() if k == medium}
        self._kinds = self._draw_boundaries()
        if len(law.units) == 1 and law.diffusivity and seed % 2:
            robin = "exchange" if seed % 4 == 1 else "flux"
            self._kinds = {side: robin if kind == "wall" else kind for side, kind in self._kinds.items()}
        self._forced = chance.random() < 0.25
        self._layered = bool(law.sides and grid.sides) and chance.random() < 0.4
        self.case |= self._data(chance.choice(_SHAPES))
        self._local = self._draw_local(random.Random(f"local {seed}"))
        self.case["mesh"]["refine_where"] = self._local.get("refine_where")
        self.case["adapt"] = None if steady else self._local.get("adapt")  # so that its nodes can be compared
        for _ in range(1 if chance.random() < 0.05 else 30):  # most draws should be ones that pdg takes
            self.case |= self._draw_methods()
            with suppress(pdg.InputError):
                Problem(load_case(self.case), grid.shapes)
                break

    def _draw_local(self, chance):
        """Half of the meshes that can have mortars get some: from a condition, the degree or adaptivity."""
        if chance.random() > (0.5 if all(shape.tensor or shape.simplex for shape in self.grid.shapes) else 0.05):
            return {}
        levels = 1 if self.grid.dim == 3 else chance.choice([1, 2])
        watch = chance.choice([None, None, "exp(-30*(A - 0.3 - 9*S)**2)"])
        options = {
            "refine_where": ["A + 0.37*B < 0.61", "A + 0.21*C < 0.33"][:levels],
            "degree": chance.choice(["B + 0.29*A > 0.57", "sin(17*A + 5*B) > 0.1"]),
            "adapt": {"levels": levels, "watch": watch, "tolerance": 0.013, "every": chance.choice([None, 2, 3])},
        }
        return {key: options[key] for key in chance.choice([*([key] for key in options), ["adapt"], list(options)])}

    def _draw_boundaries(self):
        kinds = ["exact", "outflow", "state", "answering", *self.law.sides * 2]
        kinds += ["farfield", "farfield", "inlet", "outlet"] * ("rho" in self.law.units)
        kinds += ["wall"] * bool(self.law.vector or len(self.law.units) == 1 or self._chance.random() < 0.1)
        kinds += ["no slip"] * bool(self.law.vector and (self.law.diffusivity or self._chance.random() < 0.1))
        kinds += ["no_slip", "isothermal"] * (self.law.section["name"] == "navier_stokes")
        if "wall" in kinds and self._chance.random() < 0.4:
            kinds = kinds[kinds.index("wall") :]
        return {side: self._chance.choice(kinds) for side in self.grid.sides}

    @property
    def _walled(self):
        return bool(
            {"wall", "no slip", "no_slip", "isothermal", "exchange", "magnetic_wall"} & set(self._kinds.values())
        )

    def _data(self, shape):
        law, background = self.law, dict(self.law.background)
        if self._steady and (self._walled or self.grid.kind == "sector" or "inlet" in self._kinds.values()):
            background |= dict.fromkeys(law.vector, 0)

        def varied(change):
            size = 0 if self._steady else 0.15
            return law.state(
                {
                    name: f"({value})*(1 + {size}*({change.format(k=k)})) + {size / 9}*sin(2*pi*B + {k})"
                    for k, (name, value) in enumerate(background.items())
                }
            )

        first, *_ = law.units
        inside = {name: name for name in law.units}
        conditions = {
            "state": {"state": varied("sin(20*nx*S + {k})")},
            "answering": {"state": inside | {first: varied("cos(15*S)")[first]}},
            "no slip": {"wall": inside | dict.fromkeys(law.vector, 0)},
            "exchange": {"exchange": {"transfer": 0.7 * self.units.speed, "ambient": varied("sin(11*S)")[first]}},
        }
        if "flux" in self._kinds.values():
            ambient = varied("sin(11*S)")[first]
            conditions["flux"] = {"flux": {first: f"{0.7 * self.units.speed!r}*({ambient} - {first})"}}
        if "rho" in law.units:
            far = varied("sin(7*S + {k})")
            temperature = f"({far['p']})/({far['rho']})/gas_constant"
            conditions |= {
                "farfield": {"farfield": far},
                "inlet": {"inlet": {"total_pressure": far["p"], "total_temperature": temperature}},
                "outlet": {"outlet": {"p": far["p"]}},
                "isothermal": {"no_slip": {"temperature": temperature}},
            }
        data = {
            "initial": varied(shape),
            "exact": varied("sin(2*pi*(A - S) + {k})"),
            "boundaries": {side: conditions.get(kind, kind) for side, kind in self._kinds.items()},
        }
        if self._forced and not self._steady:
            name, unit = next(iter(self.variable_units.items()))
            data["source"] = {name: f"{unit / self.units.time!r}*(cos(9*S)*(A < 0.5) - {name}/{unit!r})/2"}
            if name == "h":  # which must not drain dry land
                data["source"] = {name: f"{unit / self.units.time!r}*cos(9*S)**2*(A < 0.5)/2"}
            strength = f"{0.002 * unit / self.units.time * self.units.length**self.grid.dim!r}*ricker(S - 0.02, 9)**2"
            data["point_sources"] = [{"at": at, "strength": {name: strength}} for at in self._points]
        if self._layered and not self._steady:
            data["absorbing_layer"] = {"width": 0.3 * self.units.length}
        return data

    @property
    def _points(self):
        """One inside a cell, and one that is a vertex of any mesh but a sector."""
        points = [[0.31, 0.37, 0.77], [0.5, 0.5, 0.5]] if self.grid.kind != "sector" else [[1.31, 0.37, 0.77]]
        return [[self.units.origin + self.units.length * x for x in point[: self.grid.dim]] for point in points]

    def _draw_methods(self):
        chance, grid = self._chance, self.grid

        def sometimes(share, options):
            return chance.choice(list(options)) if chance.random() < share else None

        equation = load_case(self.case | {"time": {"end": 0}}).equation.build(grid.dim)
        suits_all = grid.dim == 1 and self.law.section["name"] == "advection"
        method = sometimes(0.8 if suits_all else 0.3, offered("Scheme", "method")) or "dg"
        degree = 0 if method.startswith("finite") else chance.choice([0, 1, 2, 2, 3, 3, 4][: 7 if grid.dim < 3 else 5])
        per_cell = grid.dim == 1 and degree > 0 and chance.random() < 0.2
        degrees = [degree + k % 2 for k in range(grid.cells)] if per_cell and not self._local else degree
        if "degree" in self._local and not method.startswith("finite"):
            degrees, per_cell = f"{degree} + ({self._local['degree']})", True
        scheme = {
            "method": method,
            "degree": degrees,
            "quadrature": sometimes(0.6, offered("Scheme", "quadrature")),
            "start": sometimes(0.3, offered("Scheme", "start")),
            "flux": sometimes(0.5, numerical_fluxes(equation)),
            "alpha": sometimes(0.15, [0.3, 1]),
            "volume_flux": sometimes(0.3, symmetric_fluxes(equation)),
            "shock_capturing": sometimes(0.35, [True, True, "positivity"]),
            "diffusion": sometimes(0.5, offered("Scheme", "diffusion")),
        }
        integrator = sometimes(0.5, offered("Time", "integrator"))
        levels = max(len(self._local.get("refine_where", [])), self._local.get("adapt", {}).get("levels", 0))
        width = grid.width / 2**levels
        per_width = (degree + 1 + per_cell) ** 2 / width
        step = 1 / (grid.dim * per_width * (1 + self.law.diffusivity * per_width))
        implicit = integrator in ("space_time", "backward_euler")
        rule = sometimes(0.3, [{"dt": step / 8 * self.units.time}, {"cfl": step / width / 4}]) or {}
        end = min(step * (1.5 if rule else 5 if implicit else 24), 0.3) * self.units.time
        disturbed = self._walled or varies(self._medium) or grid.kind == "sector"
        if self.law.steepens and disturbed and not scheme["shock_capturing"]:
            end /= 6  # before the shock that forms there is strong enough to need capturing
        if implicit and not rule:
            rule = {"safety": 2.5}
        return {
            "scheme": scheme,
            "time": {"end": end, "integrator": integrator, **rule},
            "output": {"every": end / 2, "probes": self._points[:1], **(sometimes(0.5, [self._measures(end)]) or {})},
        }

    def in_single(self):
        self.case["scheme"]["precision"] = "single"
        return self

    def _measures(self, end):
        first, sides = next(iter(self.variable_units)), self.grid.sides
        integrals = {"inside": f"X*dx({first})**2"}
        integrals |= {side: {"of": f"outflux({first}) + nx*dx({first})", "over": side} for side in sides[:1]}
        averages = {"from": end / 3.1, "of": {"first": first, "square": f"(S + A)*{first}**2"}}
        forces = sides[-2:] if self.law.vector and "Ex" not in self.law.vector else []
        return {"sample_every": end / 4.3, "integrals": integrals, "forces": forces, "averages": averages}

    @property
    def variable_units(self):
        return self.law.conserved_units or self.law.units

    @property
    def conserved(self):
        """The variables whose integrals cannot change."""
        if self._forced or self._layered or not set(self._kinds.values()) <= {"wall", "no slip", "no_slip"}:
            return []
        names = list(self.variable_units)
        if "h" in names and self.case["adapt"] and varies(self._medium):  # new nodes see another volume of the bed
            return []
        if "no slip" in self._kinds.values() and "rho" in names:  # which holds the wall at the gas's own state
            names = names[:-1]
        turned = self.law.vector and (self._walled or self.grid.kind == "sector")
        if turned:  # stresses and magnetic fields turn too
            names = [] if names[0] in self.law.vector else names[:1] + names[1 + len(self.law.vector) :]
        return [name for name in names if self.law.conserves is None or name in self.law.conserves]

    @property
    def has_steady_state(self):
        """Whether the method can hold a steady state of this problem exactly."""
        scheme, law = self.case["scheme"], self.law
        flows_against_wall = (
            self._walled and not law.vector and law.section.get("flux", law.section["name"] != "custom")
        )
        uniform = not any(varies(str(value)) for value in law.background.values())
        in_pieces = not is_smooth(self._medium) and scheme["method"] != "cg" and not self.is_literal and self._fits
        if "eta" in law.units:  # the bed is sampled at the nodes, and so must the depth be
            return scheme["start"] in (None, "sample") and set(self._kinds.values()) <= {"wall", "outflow", "state"}
        empties = {"absorbing", "free_surface"} & set(self._kinds.values())
        return law.steady and not (flows_against_wall or empties) and (uniform or in_pieces)

    @property
    def _fits(self):
        """Whether faces lie on the medium's jumps, which the circle B = ½ of a sector may miss."""
        return self.grid.kind != "sector" or "B" not in self._medium

    @property
    def is_literal(self):
        """`start: interpolate` takes a formula as it is on a face, where rounding decides the side of a jump."""
        scheme = self.case["scheme"]
        return scheme["start"] == "interpolate" and not scheme["shock_capturing"] and scheme["method"] != "cg"


if __name__ == "__main__":
    from mpi4py import MPI

    warnings.simplefilter("ignore")
    for seed in sys.argv[2:]:
        folder = Path(sys.argv[1], seed)
        with suppress(Exception):  # the test runs it again, and reports what goes wrong
            draw = Draw(int(seed), folder / f"rank{MPI.COMM_WORLD.rank}")
            pdg.run(draw.case, output=folder / "ranks")
            if is_tried_in_single(int(seed)):
                pdg.run(draw.in_single().case, output=folder / "single on ranks")
