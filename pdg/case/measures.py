"""The measures under `output`, and the names that their formulas may use."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from pdg.case.fields import FieldReader, Vocabulary
from pdg.case.schema import Output
from pdg.case.scope import NORMAL, Scope, check_name, slope_along
from pdg.equations.base import inputs_at
from pdg.equations.measures import Integral, Measures, forces, outfluxes, shear
from pdg.equations.physics import Physics
from pdg.errors import InputError, Key, under
from pdg.formulas.graph import Expr, depends, substitute
from pdg.maths import dot, sqrt
from pdg.text.headings import heading

_TAKEN_COLUMNS = ("time", "step")


def slope_operators(count: int, meanings: Mapping[Expr, Expr]) -> dict[str, Callable[[Expr], Expr]]:
    """dx, dy and dz, for formulas of `count` variables. `meanings` is as for a `Vocabulary`."""
    on_boundary_only = [*NORMAL.values(), *(flux for fluxes in outfluxes(count) for flux in fluxes)]

    def slope(axis: int, formula: Expr) -> Expr:
        if depends([formula], on_boundary_only):
            raise InputError("the normal and the fluxes exist on the boundary alone, so they have no derivative.")
        return slope_along(axis, substitute([formula], meanings)[0], count)

    return {f"d{name}": partial(slope, axis) for axis, name in enumerate("xyz")}


class OutputNames:
    """The vocabularies of formulas for output: `inside` the mesh, and `on_boundary`. `fields` may grow."""

    def __init__(self, physics: Physics, reader: FieldReader, scope: Scope) -> None:
        self._physics, count, equation = physics, physics.count, physics.equation
        self.fields: dict[str, Expr] = {}
        #: The names that a field cannot take.
        self.fixed = scope.with_state(reader.variables, reader.primitives)
        derived = equation.derived_quantities(physics.q) | self._vorticity(
            {**scope.fields, **reader.variables, **reader.primitives}
        )
        tables: list[Any] = [self.fixed, self.fields, derived]
        inputs, meanings = [*physics.q, *physics.slopes], inputs_at(equation, physics.q)
        slopes = slope_operators(count, meanings)
        self.inside = Vocabulary(ChainMap(*tables), physics.dim, inputs, meanings, slopes)

        by_waves, by_diffusion = outfluxes(count)
        #: outflux and its like, by name.
        self.flux_operators = fluxes = {
            "outflux": self._of_variable("outflux", [a + b for a, b in zip(by_waves, by_diffusion)]),
            "diffusive_outflux": self._of_variable("diffusive_outflux", by_diffusion),
        }
        tables += [NORMAL, shear(physics.vectors[0], count, physics.n) if physics.vectors else {}]
        inputs += [*physics.n, *by_waves, *by_diffusion]
        self.on_boundary = Vocabulary(ChainMap(*tables), physics.dim, inputs, meanings, slopes | fluxes)

    def _vorticity(self, names: Mapping[str, Expr]) -> dict[str, Expr]:
        """Of u, v and w, if the state gives them: in 2D with its sign, and in 3D its size and components."""
        physics = self._physics
        velocity = [names[name] for name in "uvw"[: physics.dim] if name in names]
        if len(velocity) < max(physics.dim, 2) or not depends(velocity, physics.q) or depends(velocity, physics.slopes):
            return {}

        def curl(i: int, j: int) -> Expr:
            return slope_along(i, velocity[j], physics.count) - slope_along(j, velocity[i], physics.count)

        if physics.dim == 2:
            return {"vorticity": curl(0, 1)}
        parts = [curl(1, 2), curl(2, 0), curl(0, 1)]
        return {"vorticity": sqrt(dot(parts, parts)), **{f"vorticity_{axis}": part for axis, part in zip("xyz", parts)}}

    def _of_variable(self, name: str, values: list[Expr]) -> Callable[[Expr], Expr]:
        by_variable = dict(zip(self._physics.q, values))

        def value(variable: Expr) -> Expr:
            if variable not in by_variable:
                raise InputError(f"{name} takes one of the conserved variables: {', '.join(self._physics.variables)}.")
            return by_variable[variable]

        return value


def read_measures(output: Output, physics: Physics, names: OutputNames) -> Measures:
    """This adds the fields to `names`, so that each may use those before it, and the other measures all of them."""
    for name, text in output.fields.items():
        with under("fields", name):
            check_name(name, ())
            formula = names.inside.formula(text)
            if name in names.fixed and names.fixed[name] is not formula:
                raise InputError(f"'{name}' has another meaning already. Give this field another name.")
            names.fields[name] = formula

    integrals: dict[str, Integral] = {}
    for integral in (*_integrals(output, names), *_forces(output, physics)):
        if (column := heading(integral.name)) in _TAKEN_COLUMNS or column in integrals:
            raise InputError(f"series.csv has a column '{column}' already. Keep one.", integral.key[1:])
        integrals[column] = integral

    averages = {}
    for name, text in (output.averages.of if output.averages else {}).items():
        with under("averages", "of", name):
            check_name(f"mean_{name}", ())
            if f"mean_{name}" in names.fields:
                raise InputError(f"pictures and exports call this mean_{name}, which is taken. Choose another name.")
            averages[name] = names.inside.formula(text)
    start = output.averages.start if output.averages else 0.0
    return Measures(list(integrals.values()), names.fields, averages, start)


def _integrals(output: Output, names: OutputNames) -> Iterator[Integral]:
    for name, given in output.integrals.items():
        with under("integrals", name):
            formula = (names.inside if given.over is None else names.on_boundary).formula(given.of)
        yield Integral(name, formula, given.over, ("output", "integrals", name))


def _forces(output: Output, physics: Physics) -> Iterator[Integral]:
    for index, given in enumerate(output.forces):
        key: Key = ("forces", index)
        if not physics.vectors:
            raise InputError(
                f"{physics.equation.name} has no `vectors`, and so no momentum to exert a force. For what leaves"
                f" through a boundary, write under `integrals`: {{of: outflux({physics.variables[0]}), over: ...}}.",
                key,
            )
        about = given.about or [0.0] * physics.dim
        if len(about) != physics.dim:
            raise InputError(f"the mesh is {physics.dim}D, so give {physics.dim} coordinates.", (*key, "about"))
        with under(*key):
            integrands = forces(physics, about)
        for name, formula in integrands.items():
            yield Integral(f"{name}_{given.over}", formula, given.over, ("output", *key))
