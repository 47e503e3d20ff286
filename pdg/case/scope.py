"""What the names in a case's expressions stand for."""

import re
from collections import ChainMap
from collections.abc import Collection, Iterator, Mapping
from functools import partial
from typing import Any

from pdg.case.data import CaseData
from pdg.equations.custom import level_slopes
from pdg.errors import InputError, Key, brief
from pdg.formulas.algebra import with_signs
from pdg.formulas.calculus import directional
from pdg.formulas.graph import ONE, POSITION, TIME, ZERO, Expr, depends, gradient_symbols, in_order, symbols
from pdg.formulas.parser import Operators, is_constant, parse

MAX_OPERATIONS = 20_000
MAX_VARIABLES = 64
COORDINATES = {**dict(zip("xyz", POSITION)), "t": TIME}
NORMAL = dict(zip(["nx", "ny", "nz"], symbols("n", 3)))


class _Misdefined(InputError):
    """An error in a definition, which belongs to that definition and not to the expression that uses it."""


class Definitions(Mapping[str, Expr]):
    """Named expressions, each parsed when it is first needed, since a parameter and a helper may use one another."""

    def __init__(self, data: CaseData) -> None:
        self._data = data
        self.sources: dict[str, tuple[Any, Key]] = {}
        self.names: Mapping[str, Expr] = self
        self.operators: Operators = {}
        self.constants: Collection[str] = ()  #: the names that must be numbers
        self.timeless: Collection[str] = ()  #: those that must not change with the time
        self._parsed: dict[str, Expr | None] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self.sources)

    def __len__(self) -> int:
        return len(self.sources)

    def __contains__(self, name: object) -> bool:
        return name in self.sources

    def __getitem__(self, name: str) -> Expr:
        source, key = self.sources[name]
        if name not in self._parsed:
            self._parsed[name] = None
            try:
                read = partial(parse, names=self.names, operators=self.operators)
                if name in self.constants:
                    read = partial(read, suits=is_constant)
                elif name in self.timeless:
                    read = partial(read, suits=lambda formula: not depends([formula], [TIME]))
                self._parsed[name] = self._data.formula(source, key, read, self.names)
            except _Misdefined:
                raise
            except InputError as error:
                raise _Misdefined(error.cause, (*key, *error.key), "here") from None
        if (formula := self._parsed[name]) is None:
            raise InputError(f"'{name}' is defined in terms of itself.")
        return formula


def check_name(name: Any, key: Key, taken: tuple[str, ...] = ()) -> None:
    """Refuse a name that an expression could not use."""
    if not (isinstance(name, str) and re.fullmatch(r"[^\W\d]\w{0,63}", name)):
        raise InputError(f"'{brief(name)}' is not a name. Use letters, digits and _, starting with a letter.", key)
    if name in (*COORDINATES, "pi", "and", "or", "not", *taken):
        raise InputError(f"the name '{name}' is taken. Choose another.", key)


def slope_along(axis: int, formula: Expr, variables: int) -> Expr:
    """What dx, dy or dz makes of a formula of the state, in terms of the state's gradient."""
    gradient = gradient_symbols(variables, 3)
    if depends([formula], [entry for row in gradient for entry in row]):
        raise InputError("second derivatives are not allowed: the solver takes the divergence itself.")
    slopes = {POSITION[axis]: ONE, **{q: row[axis] for q, row in zip(symbols("q", variables), gradient)}}
    return directional(with_signs([formula]), slopes)[0]


class Scope:
    """`fields` has the names that any expression may use; `physics` adds those of a custom equation's formulas.

    Parameters and definitions may also use `inputs`, unless the case defines those names itself. The parameters that
    are not `varying` must be constants, and those that are `timeless` may vary in space alone.
    """

    def __init__(
        self,
        define: Any,
        parameters: Mapping[str, Any],
        varying: Collection[str],
        timeless: Collection[str],
        variables: Any,
        inner: Any,
        inputs: Mapping[str, Expr],
        data: CaseData,
    ) -> None:
        self.data, self._outer, self._inner = data, Definitions(data), Definitions(data)
        if not isinstance(variables, list):
            variables = [] if variables is None else [variables]
        if len(variables) > MAX_VARIABLES:
            raise InputError(f"an equation may have at most {MAX_VARIABLES} variables.", ("equation", "variables"))
        for index, name in enumerate(variables):
            check_name(name, ("equation", "variables", index), (*NORMAL, *variables[:index]))
        state = symbols("q", len(variables))
        self._outer.sources = {name: (source, ("equation", name)) for name, source in parameters.items()}
        self._outer.constants = parameters.keys() - set(varying)
        self._outer.timeless = timeless
        for table, entries, key, taken in (
            (self._outer, define, ("define",), ()),
            (self._inner, inner, ("equation", "define"), (*NORMAL, *variables)),
        ):
            if not isinstance(entries, dict | None):
                raise InputError("expected lines of the form 'name: expression'.", key)
            for name, source in (entries or {}).items():
                check_name(name, (*key, name), taken)
                if name in table and parameters[name] not in (name, source):
                    raise InputError(f"'{name}' is a parameter of the equation. Set it there.", (*key, name))
                table.sources[name] = (source, (*key, name))

        self.differentiated: dict[Expr, None] = {}  #: the formulas that dx, dy or dz has been applied to, in order

        def along(axis: int, formula: Expr) -> Expr:
            self.differentiated[formula] = None
            return slope_along(axis, formula, len(variables))

        self.operators: Operators = {f"d{name}": partial(along, axis) for axis, name in enumerate("xyz")}
        self.levels: dict[Expr, int] = {}  #: the same for a product, each with its number

        def in_product(axis: int, formula: Expr) -> Expr:
            slope_along(axis, formula, len(variables))  # which refuses a second derivative
            if depends([formula], [slope for number in self.levels.values() for slope in level_slopes(number)]):
                raise InputError("second derivatives are not allowed in a product.")
            return level_slopes(self.levels.setdefault(formula, len(self.levels)))[axis] if formula.symbols else ZERO

        self.product_operators: Operators = {f"d{name}": partial(in_product, axis) for axis, name in enumerate("xyz")}
        self.fields: Mapping[str, Expr] = _chain(COORDINATES, self._outer, self._inner)
        self.physics: Mapping[str, Expr] = _chain(
            COORDINATES, dict(zip(variables, state)), self._inner, self._outer, NORMAL if variables else {}
        )
        self._outer.names = _chain(self.fields, inputs)
        self._inner.names, self._inner.operators = self.physics, self.operators
        self._resolve()

    def _resolve(self) -> None:
        try:
            formulas = [*self._outer.values(), *self._inner.values()]
        except _Misdefined as error:
            raise InputError(error.cause, error.key) from None
        except RecursionError:
            raise InputError(
                "the definitions are nested too deeply. Put each after those it uses.", ("define",)
            ) from None
        if len(in_order(formulas)) > MAX_OPERATIONS:
            raise InputError(f"the definitions have more than {MAX_OPERATIONS:,} operations.", ("define",))

    def with_state(self, variables: Mapping[str, Expr], derived: Mapping[str, Expr]) -> Mapping[str, Expr]:
        """The names for a source, which may use the state."""
        clashes = [name for name in variables if name in self._outer]
        return _chain(_Ambiguous(clashes), variables, self.fields, derived)


def _chain(*tables: Any) -> Mapping[str, Expr]:
    return ChainMap(*tables)


class _Ambiguous(dict[str, Expr]):
    def __init__(self, names: list[str]) -> None:
        super().__init__(dict.fromkeys(names, ONE))

    def __getitem__(self, name: str) -> Expr:
        if name in self:
            raise InputError(f"'{name}' is both a variable and a name under `define`. Rename the latter.")
        raise KeyError(name)
