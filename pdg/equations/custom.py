"""An equation whose formulas come from the case file."""

from collections.abc import Sequence
from dataclasses import field

from pdg.equations.base import Equation, Flux, register, require
from pdg.equations.fluxes import central, rusanov
from pdg.errors import InputError, choices
from pdg.formulas.algebra import factored_dot
from pdg.formulas.graph import ZERO, Expr, Term, Vector, depends, gradient_symbols, substitute, symbols
from pdg.maths import maximum, sign


class ProductTerm(Expr):
    """The annotation of a formula in which dx, dy and dz stay as they are, for the scheme to take."""


def level_slopes(number: int) -> list[Expr]:
    """What stands for the gradient of one of the formulas that a product differentiates."""
    return symbols(f"g_level{number}_", 3)


@register
class Custom(Equation):
    """q_t + div(flux) + product = div(diffusive_flux).

    The formulas are in the symbols q0, q1, ... for the state, n0, ... for the normal and `gradient_symbols`.
    A product also has `level_slopes`, for the derivatives of the `levels`.
    """

    name = "custom"

    variables: list[str]
    vectors: list[list[str]] = field(default_factory=list)
    fluxes_by_axis: dict[str, list[Expr]] = field(default_factory=dict, metadata={"key": "flux"})
    fastest: Expr | None = field(default=None, metadata={"key": "wave_speed"})
    positives: list[Expr] = field(default_factory=list, metadata={"key": "positive"})
    diffusion_by_axis: dict[str, list[Expr]] = field(default_factory=dict, metadata={"key": "diffusive_flux"})
    products: dict[str, ProductTerm] = field(default_factory=dict, metadata={"key": "product"})
    levels: list[Expr] = field(default_factory=list, metadata={"key": None})
    positive_names: list[str] = field(default_factory=list, metadata={"key": None})

    def __post_init__(self) -> None:
        given = self.fluxes_by_axis or self.diffusion_by_axis or self.products
        require(bool(given), "flux", "give a `flux`, a `diffusive_flux` or a `product`.")
        for name, term in self.products.items():
            self._require_variable("product", name)
            if depends([term], symbols("n", 3)):
                raise InputError("the normal belongs in `wave_speed`. Write dx, dy and dz.", ("product", name))
            if depends([term], [slope for k in range(len(self.levels)) for slope in level_slopes(k)[self.dim :]]):
                raise InputError(f"this differentiates along an axis that a {self.dim}D mesh lacks.", ("product", name))
        for key, table in (("flux", self.fluxes_by_axis), ("diffusive_flux", self.diffusion_by_axis)):
            for name, components in table.items():
                self._require_variable(key, name)
                if len(components) != self.dim:
                    cause = f"the mesh is {self.dim}D, so give {self.dim} components, not {len(components)}."
                    raise InputError(cause, (key, name))
                if depends(components, symbols("n", 3)):
                    raise InputError("give one component per axis; the normal belongs in `wave_speed`.", (key, name))
        missing = [name for name in self.variables if self.fluxes_by_axis and name not in self.fluxes_by_axis]
        require(not missing, "flux", f"there is no flux for {', '.join(missing)}. Write zeros if there is none.")
        gradient = [entry for row in gradient_symbols(len(self.variables), 3) for entry in row]
        inviscid = [entry for components in self.fluxes_by_axis.values() for entry in components]
        for key, formulas in (
            ("flux", inviscid),
            ("wave_speed", [ZERO if self.fastest is None else self.fastest]),
            ("positive", self.positives),
        ):
            require(
                not depends(formulas, gradient), key, "dx, dy and dz belong in `diffusive_flux` and `product` only."
            )
        require(not depends(self.positives, symbols("n", 3)), "positive", "cannot depend on the normal.")

    def _require_variable(self, key: str, name: str) -> None:
        if name not in self.variables:
            raise InputError(f"'{name}' is not a variable. {choices(name, self.variables)}", (key, name))

    def _at(self, formulas: Vector, q: Vector, n: Vector = ()) -> list[Expr]:
        return substitute(formulas, dict(zip(symbols("q", len(q)), q)) | dict(zip(symbols("n", len(n)), n)))

    def _along(self, table: dict[str, list[Expr]], q: Vector, n: Vector) -> list[Expr]:
        normal = symbols("n", self.dim)
        return self._at([factored_dot(table.get(name, [ZERO] * self.dim), normal) for name in self.variables], q, n)

    def flux(self, q: Vector, n: Vector) -> Vector:
        return self._along(self.fluxes_by_axis, q, n)

    def wave_speed(self, q: Vector, n: Vector) -> Term:
        return super().wave_speed(q, n) if self.fastest is None else self._at([self.fastest], q, n)[0]

    def product_variables(self, q: Vector) -> Vector:
        return [*q, *self._at(self.levels, q)]

    def nonconservative_product(self, q: Vector, gradient: Sequence[Vector]) -> Vector:
        own = [*gradient_symbols(len(q), self.dim), *map(level_slopes, range(len(self.levels)))]
        replacements = {a: b for row, given in zip(own, gradient) for a, b in zip(row, given)}
        terms = [self.products.get(name, ZERO) for name in self.variables]
        return substitute(terms, dict(zip(symbols("q", len(q)), q)) | replacements)

    def diffusive_flux(self, q: Vector, gradient: Sequence[Vector], n: Vector) -> Vector:
        own = gradient_symbols(len(q), self.dim)
        replacements = {a: b for row, given in zip(own, gradient) for a, b in zip(row, given)}
        return substitute(self._along(self.diffusion_by_axis, q, n), replacements)

    def positive(self, q: Vector) -> dict[str, Expr]:
        return dict(zip(self.positive_names, self._at(self.positives, q)))

    def scalar_rusanov(self, left: Vector, right: Vector, n: Vector) -> Vector:
        """Rusanov's flux, with at least the speed of the jump itself, which a non-convex law has at neither end."""
        mean, step = central(self, left, right, n)[0], self.flux(left, n)[0] - self.flux(right, n)[0]
        return [
            mean + sign(left[0] - right[0]) * maximum(abs(rusanov(self, left, right, n)[0] - mean), 0.5 * abs(step))
        ]

    def fluxes(self) -> dict[str, Flux]:
        return {"rusanov": self.scalar_rusanov} if len(self.variables) == 1 else {}
