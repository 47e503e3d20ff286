"""Reading the sections of a case that give an expression for each variable."""

from collections.abc import Mapping
from typing import Any

from pdg.case.scope import COORDINATES, MAX_OPERATIONS, NORMAL, Scope
from pdg.case.types import with_keys
from pdg.equations import Equation
from pdg.equations.base import inputs_at
from pdg.errors import InputError, brief, under
from pdg.formulas.graph import POSITION, TIME, Expr, Vector, as_expr, in_order, substitute, symbols
from pdg.formulas.parser import Operators, parse


class Vocabulary:
    """The names that a case's expressions may use in one place, and the symbols that may then be left in them.

    `meanings` replaces what a definition has used of the state, before that was known. A `steady` run is not offered t.
    """

    def __init__(
        self,
        names: Mapping[str, Expr],
        dim: int,
        inputs: Vector = (),
        meanings: Mapping[Expr, Expr] = {},
        operators: Operators | None = None,
        steady: bool = False,
    ) -> None:
        self.names, self._dim, self._meanings, self._operators = names, dim, meanings, operators
        self._allowed = {item.value for item in (*POSITION[:dim], TIME, *inputs)}
        self._offered = self._allowed - {TIME.value} if steady else self._allowed

    def formula(self, text: Any) -> Expr:
        (formula,) = substitute([parse(text, self.names, self._operators, self._suits)], self._meanings)
        self.require([formula])
        return formula

    def _suits(self, formula: Expr) -> bool:
        return substitute([formula], self._meanings)[0].symbols <= self._offered

    def require(self, formulas: Vector) -> None:
        """Refuse formulas that use anything else, or are too long."""
        extra = frozenset().union(*(formula.symbols for formula in formulas)) - self._allowed
        if any(name.startswith("q") for name in extra):
            raise InputError(
                "this uses a definition that depends on the state, which only a source, a flux or a boundary may."
            )
        if extra:
            name = min(extra)
            spelled = name if name in COORDINATES else {"n": "n", "g": "d"}[name[0]] + "xyz"[int(name[-1])]
            reason = f"the mesh is {self._dim}D" if "xyz".index(spelled[-1]) >= self._dim else "it has no meaning here"
            raise InputError(f"this uses {spelled}, but {reason}.")
        if len(in_order(formulas)) > MAX_OPERATIONS:
            raise InputError(f"the formulas have more than {MAX_OPERATIONS:,} operations.")


class FieldReader:
    """Turns a case's expressions into formulas for one equation."""

    def __init__(self, equation: Equation, scope: Scope, steady: bool) -> None:
        self._equation, dim = equation, equation.dim
        state = symbols("q", len(equation.variables))
        #: The conserved and the primitive variables, as formulas of the state.
        self.variables, self.primitives = dict(zip(equation.variables, state)), equation.primitives(state)
        derived, meanings = equation.derived_quantities(state), inputs_at(equation, state)
        others = derived | self.primitives
        self.anywhere = Vocabulary(scope.fields, dim, steady=steady)
        self.with_state = Vocabulary(scope.with_state(self.variables, others), dim, state, meanings, steady=steady)
        # On a boundary, `u: u` takes a name under `define` first, and else the variable inside.
        names = {**others, **self.variables, **NORMAL, **scope.fields}
        self.on_boundary = Vocabulary(names, dim, [*state, *symbols("n", dim)], meanings, steady=steady)

    @property
    def keys(self) -> list[str]:
        """The names by which a state may be given."""
        return [*{**self.variables, **self.primitives}, *self._equation.stand_ins]

    def formulas(self, section: Any, keys: list[str], vocabulary: Vocabulary) -> dict[str, Expr]:
        """Those of a section that may have these `keys`."""
        if not isinstance(section, dict):
            raise InputError(
                f"expected one expression for each of {', '.join(self.variables)}, not '{brief(section)}'."
            )
        formulas = {}
        for name, text in with_keys(section, keys, "variable").items():
            with under(name):
                formulas[name] = vocabulary.formula(text)
        return formulas

    def state(self, section: Any, vocabulary: Vocabulary) -> list[Expr]:
        """All conserved variables, from a section that gives either them or the primitive ones."""
        return list(self.conserved(self.formulas(section, self.keys, vocabulary)).values())

    def conserved(self, given: dict[str, Expr], whole: bool = True) -> dict[str, Expr]:
        """The conserved variables, from formulas for either them or the primitive ones."""
        given = self._equation.without_stand_ins(given)
        primitive = not given.keys() <= self.variables.keys()
        wanted = list(self.primitives if primitive else self.variables)
        if not set(given) <= set(wanted):
            raise InputError(f"give either {', '.join(self.variables)} or {', '.join(wanted)}, but not a mixture.")
        if (missing := [name for name in wanted if name not in given]) and (whole or primitive):
            raise InputError(f"{', '.join(missing)} is missing: give all of {', '.join(wanted)}.")
        if primitive:
            return dict(zip(self.variables, map(as_expr, self._equation.from_primitives([given[n] for n in wanted]))))
        return {name: given[name] for name in wanted if name in given}

    def changed(self, given: dict[str, Expr]) -> list[Expr]:
        """The state in which some variables are `given`, and the others of their kind stay as they are."""
        others = self.variables if given.keys() <= self.variables.keys() else self.primitives
        return list(self.conserved(others | self._equation.without_stand_ins(given)).values())
