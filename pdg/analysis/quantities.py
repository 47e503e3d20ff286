"""What a user may ask to see of a finished run: the output formulas of its case, and its time averages."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import cached_property
from typing import Any

from pdg.analysis.walls import diffusion_out, waves_out
from pdg.case.fields import Vocabulary
from pdg.case.load import load_case
from pdg.case.measures import slope_operators
from pdg.case.problem import Problem
from pdg.case.scope import COORDINATES, NORMAL
from pdg.elements.shapes import Shape
from pdg.equations.base import inputs_at
from pdg.equations.boundaries import Condition
from pdg.equations.measures import outfluxes
from pdg.errors import InputError, brief
from pdg.formulas.calculus import derivative
from pdg.formulas.graph import POSITION, Expr, Vector, gradient_symbols, substitute, symbols

NO_CASE = "The case's other names are kept in its snapshots, and there is none here."
_OWN_EQUATION = "This run's equation is a script's own, so its other names are not known here."


class Quantities:
    """Formulas of the `state`, its gradient, position, time and the normal. `averages` are those that have begun.

    An average counts as one more variable, so dx, dy and dz apply to it too. `problem` is None if the equation
    belongs to a script that is not running now. The formulas then know only what the case itself spells out.
    """

    def __init__(
        self,
        case: dict[str, Any],
        variables: Sequence[str],
        shapes: list[Shape],
        averages: Sequence[str] = (),
        boundaries: Sequence[Sequence[str]] = (),
    ) -> None:
        self.variables, self.averages, self.dim = list(variables), list(averages), shapes[0].dim
        self.problem = _problem_of(case, self.variables, shapes)
        self._case, self._shapes, self._boundaries = case, shapes, boundaries
        self.columns = symbols("q", len(variables) + len(averages))  #: the state, and then the averages
        self.gradient = gradient_symbols(len(self.columns), self.dim)
        self.state = self.columns[: len(variables)]
        self.means = {f"mean_{name}": mean for name, mean in zip(averages, self.columns[len(variables) :])}

        self._plain = dict(zip(variables, self.state))
        self._meanings: dict[Expr, Expr] = {}
        self._own_fluxes: dict[Expr, Expr] = {}
        self.fields: dict[str, Expr] = {}
        if self.problem:
            physics, names = self.problem.physics, self.problem.output_names
            by_waves, by_diffusion = outfluxes(physics.count)
            self._meanings |= inputs_at(physics.equation, self.state)
            self._own_fluxes |= zip(by_waves, physics.flux)
            self._own_fluxes |= zip(by_diffusion, diffusion_out(physics, None, False))
            self._plain |= physics.equation.primitives(self.state)
            self.fields |= self.problem.measures.fields
            inside, on_boundary = names.inside.names, names.on_boundary.names
        else:
            inside = ChainMap[str, Expr](self._plain, self.fields, definitions_of(case))
            on_boundary = ChainMap(inside, NORMAL)
        self._inside, self._on_boundary = self._vocabulary(inside, False), self._vocabulary(on_boundary, True)
        if not self.problem:
            for name, text in case.get("output", {}).get("fields", {}).items():
                with suppress(InputError):  # if it uses a name that only the script's equation knows
                    self.fields[name] = self._inside.formula(text)

    def _vocabulary(self, names: Mapping[str, Expr], on_boundary: bool) -> Vocabulary:
        operators = slope_operators(len(self.columns), self._meanings)
        inputs = [*self.columns, *(slope for row in self.gradient for slope in row)]
        if on_boundary:
            inputs += [*symbols("n", self.dim), *self._own_fluxes]
        if on_boundary and self.problem:
            operators |= self.problem.output_names.flux_operators
        tables: list[Any] = [names, self.means]
        return Vocabulary(ChainMap(*tables), self.dim, inputs, self._meanings, operators)

    def on(self, boundary: int, formulas: Vector) -> list[Expr]:
        """`formulas`, with the fluxes through the boundary of this number in place of the symbols of `outfluxes`."""
        if self.problem is None:
            return list(formulas)
        physics, penalty = self.problem.physics, self.problem.settings.scheme.diffusion == "penalty"
        condition = self._conditions.get(boundary)
        fluxes = [*waves_out(physics, condition), *diffusion_out(physics, condition, penalty)]
        return substitute(formulas, self._meanings | dict(zip(self._own_fluxes, fluxes)))

    @cached_property
    def _conditions(self) -> dict[int, Condition]:
        """By boundary. There are none if some are a script's own."""
        with suppress(InputError):
            problem = Problem(load_case(self._case), self._shapes)
            return dict(enumerate(problem.boundaries.on_mesh([tuple(names) for names in self._boundaries], {}).of_each))
        return {}

    def formula(self, text: str, on_boundary: bool = False) -> Expr:
        """The name of a variable, alone, always means that variable, even if the case also defines it."""
        if text in self._plain:
            return self._plain[text]
        try:
            return (self._on_boundary if on_boundary else self._inside).formula(text)
        except InputError as error:
            raise InputError(self._explained(text, error.cause), where="--variable") from None

    def _explained(self, text: str, cause: str) -> str:
        """A better cause for the failure of a formula, if there is one."""
        averages = self._case.get("output", {}).get("averages", {})
        for name in averages.get("of", {}):
            if f"unknown name 'mean_{name}'" in cause:
                return f"mean_{name} is not in this snapshot: it begins at t = {averages['from']:g}. Give a later one."
        try:
            self._on_boundary.formula(text)
        except InputError:
            if self.problem or "unknown" not in cause:
                return cause
            return f"{cause} {_OWN_EQUATION if self._case else NO_CASE}"
        return f"'{brief(text)}' has a value on a boundary only. Name one with --along."

    def exact(self, formula: Expr) -> Expr | None:
        """A formula's value for the exact solution, if the case gives enough of that."""
        given, known = self.problem.exact if self.problem else {}, {}
        for name, variable, slopes in zip(self.variables, self.state, self.gradient):
            if name in given:
                known[variable] = given[name]
                known |= {slope: derivative([given[name]], x)[0] for slope, x in zip(slopes, POSITION)}
        (exact,) = substitute(substitute([formula], self._own_fluxes), known)
        return exact if given and exact.symbols <= {*COORDINATES, "n0", "n1", "n2"} else None


def _problem_of(case: dict[str, Any], variables: list[str], shapes: list[Shape]) -> Problem | None:
    try:
        problem = Problem(load_case(case | {"boundaries": None}), shapes)  # whose conditions may be a script's own
    except InputError:
        return None
    # A script's class may have had a built-in one's name. A run stores all the parameters that its class had then.
    added = problem.case.equation.resolved.keys() - case["equation"].keys()
    younger = {field.name for field in fields(problem.equation) if field.metadata.get("yields")}
    return problem if problem.variables == variables and added <= younger else None


def definitions_of(case: dict[str, Any]) -> dict[str, Expr]:
    """Position, time, the equation's numbers, and the names under `define` that need no more than those."""
    equation, names = case.get("equation"), dict(COORDINATES)
    parameters = equation if isinstance(equation, dict) else {}
    numbers = {key: value for key, value in parameters.items() if type(value) in (int, float)}
    waiting = numbers | (case.get("define") or {})
    vocabulary = Vocabulary(names, 3)
    while waiting:  # a definition may use those that follow it
        for name, text in waiting.items():
            with suppress(InputError):
                names[name] = vocabulary.formula(text)
        if not waiting.keys() & names.keys():
            break
        waiting = {name: text for name, text in waiting.items() if name not in names}
    return names
