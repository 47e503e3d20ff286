"""What an equation must say, and what it may leave to the defaults."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar, dataclass_transform

from pdg.equations import characteristics
from pdg.errors import InputError, Key
from pdg.formulas.calculus import directional
from pdg.formulas.graph import ONE, Expr, Term, Vector, as_expr, substitute, symbol, symbols
from pdg.maths import where

#: A numerical flux: (state inside, state outside, normal) to the flux through the face.
Flux = Callable[[Vector, Vector, Vector], Sequence[Term]]


@dataclass_transform(kw_only_default=True, frozen_default=True)
@dataclass(frozen=True, kw_only=True)
class Equation:
    """A conservation law q_t + div f(q) + B(q)·∇q = div g(q, ∇q) + s(q), in `dim` dimensions.

    A subclass sets `name` and `variables` and defines `flux`. Its annotated attributes are its parameters in the case
    file. The methods are called once, with formulas in place of numbers: use arithmetic and `pdg.maths`.
    """

    dim: int
    name: ClassVar[str]

    if TYPE_CHECKING:  # a subclass may give these as attributes, properties or parameters

        @property
        def variables(self) -> Sequence[str]:
            """The names of the conserved variables."""

        @property
        def vectors(self) -> Sequence[Sequence[str]]:
            """The variables that are the components of a vector, which walls mirror and periodic sides rotate."""

    else:
        vectors = ()

    def __init_subclass__(cls) -> None:
        dataclass(frozen=True, kw_only=True)(cls)

    def flux(self, q: Vector, n: Vector) -> Sequence[Term]:
        """f(q)·n. It must be linear in n, which need not be a unit vector."""
        raise InputError(f"the equation '{self.name}' must define flux(self, q, n).")

    def wave_speed(self, q: Vector, n: Vector) -> Term:
        """The fastest wave along the unit normal n. It is derived for scalar laws and constant systems."""
        if len(q) == 1:
            return abs(_carried(self, q, [ONE], n)[0])
        state, change = symbols("q", len(q)), symbols("s", len(q))
        axes = [[as_expr(a == b) for b in range(self.dim)] for a in range(self.dim)]
        matrices = characteristics.constant_jacobians([_carried(self, state, change, axis) for axis in axes], change)
        if matrices is None:
            raise InputError(
                "`wave_speed` is missing. It can be derived only for scalar laws and constant linear systems: give the"
                " fastest wave along the unit normal, such as abs(u*nx + v*ny) + c."
            )
        return characteristics.speed_bound(matrices, n)

    def nonconservative_product(self, q: Vector, gradient: Sequence[Vector]) -> Sequence[Term]:
        """B(q)·∇q, where gradient[i][d] is the derivative along axis d of the i-th of `product_variables`."""
        return [0.0] * len(q)

    def product_variables(self, q: Vector) -> Sequence[Term]:
        """The functions of the state and the position that the product differentiates: by default the variables."""
        return q

    def diffusive_flux(self, q: Vector, gradient: Sequence[Vector], n: Vector) -> Sequence[Term]:
        """g(q, ∇q)·n, where gradient[i][d] is the derivative along axis d of the i-th of `gradient_variables`."""
        return [0.0] * len(q)

    def gradient_variables(self, q: Vector) -> Sequence[Term]:
        """The functions of the state whose gradients drive the diffusion: by default the variables themselves."""
        return q

    def diffusion_across(self, q: Vector, rise: Vector, n: Vector) -> Sequence[Term]:
        """`diffusive_flux` for gradients that are `rise` along the unit normal n. Give it only to save time."""
        return self.diffusive_flux(q, [[slope * component for component in n] for slope in rise], n)

    def largest_diffusivity(self, q: Vector, n: Vector) -> Term | None:
        """How fast diffusion acts along the unit normal n, as length² over time. None has it derived."""
        return None

    def source(self, q: Vector) -> Sequence[Term]:
        """s(q). The case file's `source` adds to it."""
        return [0.0] * len(q)

    def positive(self, q: Vector) -> dict[str, Expr]:
        """Quantities that must stay above zero, by name. Each may assume that those before it are positive."""
        return {}

    def primitives(self, q: Vector) -> dict[str, Expr]:
        """Other variables in which a state may be given or drawn, by name."""
        return {}

    def from_primitives(self, values: Vector) -> Sequence[Term]:
        """The inverse of `primitives`."""
        raise InputError(f"give the state of '{self.name}' as {', '.join(self.variables)}.")

    def derived_quantities(self, q: Vector) -> dict[str, Expr]:
        """Further functions of the state that a case's expressions may use, by name."""
        return {}

    #: Those of them that may stand in for a primitive variable when a state is given.
    stand_ins: ClassVar[tuple[str, ...]] = ()

    def without_stand_ins(self, given: dict[str, Expr]) -> dict[str, Expr]:
        """The primitive variables that are `given`, directly or through `stand_ins`."""
        return given

    def incoming(self, q: Vector, change: Vector, n: Vector) -> Sequence[Term]:
        """The part of a small `change` of q that travels against n. By default (1 − A/λ)/2, with A = ∂(f·n)/∂q."""
        speed, pairs = as_expr(self.wave_speed(q, n)), zip(change, _carried(self, q, change, n))
        return [where(speed > 1e-150, 0.5 * (delta - flow / speed), 0) for delta, flow in pairs]

    def symmetric_tensors(self) -> Sequence[Sequence[Sequence[str]]]:
        """Matrices of the variables that turn as a stress does."""
        return ()

    def axial_variables(self) -> Sequence[str]:
        """The variables that also change their sign in a mirror, as all components of a magnetic field do."""
        return ()

    def force_of(self, outflux: Vector, q: Vector, n: Vector) -> Sequence[Term]:
        """The force on a unit area of a boundary, from the waves' flux of the first of the `vectors` through it."""
        return outflux

    def coefficient_requirements(self) -> dict[tuple[str, str], Expr]:
        """Truths about several coefficients together, each by the key to blame and a cause with {} for the place."""
        return {}

    def exported(self, q: Vector) -> dict[str, Expr | Vector]:
        """Scalars and vectors that exports add to the variables, by name."""
        return {}

    def fluxes(self) -> dict[str, Flux]:
        """Dissipative numerical fluxes besides `rusanov`, by name."""
        return {}

    def symmetric_fluxes(self) -> dict[str, Flux]:
        """Fluxes without dissipation besides `central`, by name. They also serve for flux differencing."""
        return {}

    #: The variables or derived quantities that a `coefficient` may use.
    coefficient_inputs: ClassVar[tuple[str, ...]] = ()

    #: The numerical flux that a case gets if it names none.
    default_flux: ClassVar[str] = "rusanov"

    def face_table(self, normals: Any) -> Any:
        """Numbers (..., k) for unit `normals` (..., dim), which numerical fluxes read as the symbols w0, w1, ..."""
        raise NotImplementedError


def _carried(equation: Equation, q: Vector, change: Vector, n: Vector) -> list[Expr]:
    """A `change` of q, times the matrix A whose eigenvalues are the speeds of the waves along n."""
    state = symbols("q", len(q))
    rates = dict(zip(state, symbols("rate", len(q))))
    rises = directional([as_expr(level) for level in equation.product_variables(state)], rates)
    product = equation.nonconservative_product(state, [[rise * component for component in n] for rise in rises])
    linear_part = directional([as_expr(term) for term in product], {rate: rate for rate in rates.values()})
    moved = [a + b for a, b in zip(directional([as_expr(f) for f in equation.flux(state, n)], rates), linear_part)]
    return substitute(moved, dict(zip([*state, *rates.values()], [*q, *change])))


def coefficient(default: Any = MISSING, *, positive: bool = False, signed: bool = False) -> Any:
    """A parameter that may vary: a number, a formula of position and time, a value by region, or a gridded file.

    It must not be negative, unless it is `signed`. If it is `positive`, it must not be zero either.
    """
    return field(default=default, metadata={"varies": True, "positive": positive, "signed": signed})


def input_symbols(kind: type[Equation]) -> dict[str, Expr]:
    """What stands for the `coefficient_inputs` in a case's expressions, until the state is known."""
    return {name: symbol(f"q_{name}") for name in kind.coefficient_inputs}


def quantities(equation: Equation, q: Vector) -> dict[str, Expr]:
    """All that has a name, for the state q."""
    return {**equation.derived_quantities(q), **equation.primitives(q), **dict(zip(equation.variables, q))}


def inputs_at(equation: Equation, q: Vector) -> Mapping[Expr, Expr]:
    """What the `input_symbols` are for the state q."""
    return {stand_in: quantities(equation, q)[name] for name, stand_in in input_symbols(type(equation)).items()}


def coefficients_at(equation: Equation, q: Vector) -> dict[str, Expr]:
    """Each `coefficient` of an equation, for the state q."""
    given = {own.name: as_expr(getattr(equation, own.name)) for own in fields(equation) if own.metadata.get("varies")}
    return dict(zip(given, substitute(list(given.values()), inputs_at(equation, q))))


def requirements_at(equation: Equation, q: Vector) -> dict[tuple[Key, str], Expr]:
    """What must hold of the coefficients, by the key to blame and a cause with {} for the place."""
    truths, rules = {}, {own.name: own.metadata for own in fields(equation)}
    for name, value in coefficients_at(equation, q).items():
        if rules[name].get("signed"):
            truths[name, "it is not a finite number{}."] = abs(value) < math.inf
        elif rules[name].get("positive"):
            truths[name, "it is not positive{}."] = (value > 0) * (value < math.inf)
        else:
            truths[name, "it is negative or not a number{}."] = value >= 0
    truths |= equation.coefficient_requirements()
    return {(("equation", name), cause): truth for (name, cause), truth in truths.items()}


EQUATIONS: dict[str, type[Equation]] = {}
#: The names that no script can take. Any other built-in equation gives way to a script's own, which may be older.
_RESERVED = ("acoustics", "advection", "burgers", "custom", "euler", "linear")
Registered = TypeVar("Registered", bound=type[Equation])


def register(equation: Registered) -> Registered:
    """Class decorator that makes an equation available to cases under its `name`."""
    if not isinstance(getattr(equation, "name", None), str):
        raise InputError(f'the equation class {equation.__name__} needs a name, such as name = "shallow_water".')
    if equation.name in EQUATIONS and equation.name in _RESERVED:
        raise InputError(f"'{equation.name}' is a built-in equation. Give {equation.__name__} another name.")
    EQUATIONS[equation.name] = equation
    return equation


def require(condition: bool, key: str, cause: str) -> None:
    """Refuse the parameter `key` unless `condition` holds."""
    if not condition:
        raise InputError(cause, (key,))
