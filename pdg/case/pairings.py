"""Refuses the methods that do not work together. docs/limits.md lists them."""

import math

from pdg.case.schema import Settings
from pdg.elements.nodes import MAX_DENSE_DEGREE
from pdg.elements.shapes import Shape
from pdg.equations import Equation
from pdg.equations.advection import Advection
from pdg.equations.fluxes import dissipation, numerical_fluxes, symmetric_fluxes
from pdg.equations.physics import diffusion_of
from pdg.equations.waves import Waves
from pdg.errors import InputError, brief, choices
from pdg.formulas.calculus import directional
from pdg.formulas.graph import POSITION, ZERO, Expr, as_expr, depends, gradient_symbols, symbols

MAX_OUTPUTS = 10**7


def check_pairings(settings: Settings, equation: Equation, shapes: list[Shape], weakly_unstable: bool) -> None:
    """`settings` has its defaults filled in."""
    _check_fluxes(settings, equation)
    _check_media(settings, equation)
    _check_space(settings, equation, next((shape for shape in shapes if not shape.tensor), None))
    _check_time(settings, weakly_unstable)


def diffusive_fluxes(equation: Equation) -> tuple[list[Expr], list[Expr]]:
    """The diffusive fluxes that are not zero, and the symbols of the state and its gradient."""
    q, gradient = symbols("q", len(equation.variables)), gradient_symbols(len(equation.variables), equation.dim)
    fluxes = map(as_expr, diffusion_of(equation, q, gradient, symbols("n", equation.dim)))
    return [flux for flux in fluxes if flux is not ZERO], [*q, *(entry for row in gradient for entry in row)]


def _refuse(condition: object, key: str, cause: str) -> None:
    if condition:
        raise InputError(cause, tuple(key.split(".")))


def _check_space(settings: Settings, equation: Equation, dense: Shape | None) -> None:
    """`dense` is a shape of the mesh that is no product of lines, if it has one."""
    name = dense and dense.name
    scheme, dim = settings.scheme, equation.dim
    degrees, method, diffuses = scheme.degrees, scheme.method, bool(diffusive_fluxes(equation)[0])
    highest = MAX_DENSE_DEGREE[dim] if dense else max(degrees)
    listed = isinstance(scheme.degree, list) and len(degrees) > 1
    _refuse(listed and dim > 1, "scheme.degree", "a list of degrees is offered in 1D only. Give one, or a formula.")
    _refuse(max(degrees) > highest, "scheme.degree", f"a {name} goes up to degree {highest}.")
    if scheme.start_points:
        _refuse(scheme.start != "project", "scheme.start_points", "only `start: project` uses this. Set that too.")
        _refuse(scheme.start_points <= max(degrees), "scheme.start_points", "needs more points than the degree.")
    _refuse(settings.errors.rule == "lobatto" and dense, "errors.rule", f"a {name} has no lobatto rule. Use gauss.")

    _refuse(settings.errors.rule == "lobatto" and settings.errors.points == 1, "errors.points", "lobatto needs two.")
    if min(degrees) == 0 and diffuses:
        consistent = scheme.diffusion == "br1" and not dense and max(degrees) == 0
        cause = "at degree 0, diffusion converges only with br1 on lines, quads or hexes of that one degree. Use 1."
        _refuse(not consistent, "scheme.degree", cause)

    if method.startswith("finite"):
        _refuse(max(degrees) > 0, "scheme.degree", f"{method} has degree 0. Leave `degree` out, or use dg.")
    if method == "finite_difference":
        _refuse(dense, "scheme.method", "finite differences need lines, quads or hexes. Use finite_volume.")
    if method == "cg":
        _refuse(dense, "scheme.method", "cg is offered on lines, quads and hexes only. Use dg.")
        cause = "cg needs neighbours of one size and degree. Use dg."
        _refuse(dim > 1 and (settings.mesh.refine_where or len(degrees) > 1), "scheme.method", cause)
        _refuse(settings.adapts, "scheme.method", "cg needs a mesh that stays as it is. Use dg, or leave `adapt` out.")
        _refuse(min(degrees) == 0, "scheme.degree", "cg needs degree 1 or more, or its solution would be a constant.")
    if method == "petrov_galerkin":
        plain = isinstance(equation, Advection) and not equation.velocity[0].symbols and not diffuses
        cause = "petrov_galerkin is offered only for 1D advection at a constant velocity, with no diffusion. Use dg."
        _refuse(dim > 1 or not plain, "scheme.method", cause)
        _refuse(
            scheme.quadrature == "lobatto", "scheme.quadrature", "petrov_galerkin needs exact integrals: use gauss."
        )
    if scheme.volume_flux:
        _refuse(method != "dg", "scheme.volume_flux", "flux differencing is a form of dg. Use `method: dg`.")
        _refuse(dense, "scheme.volume_flux", "flux differencing needs a mesh of lines, quads or hexes only.")
        _refuse(scheme.quadrature == "gauss", "scheme.quadrature", "flux differencing needs lobatto nodes.")
    if scheme.shock_capturing:
        _refuse(method in ("cg", "petrov_galerkin"), "scheme.shock_capturing", "it limits dg cells. Use `method: dg`.")


def _check_fluxes(settings: Settings, equation: Equation) -> None:
    for key, known in (("flux", numerical_fluxes(equation)), ("volume_flux", symmetric_fluxes(equation))):
        name = getattr(settings.scheme, key)
        if name is not None and name not in known:
            valid = [own for own in known if key != "flux" or not _objection(own, settings, equation)]
            cause = f"{equation.name} has no {key.replace('_', ' ')} '{brief(name)}'. {choices(name, valid)}"
            _refuse(True, f"scheme.{key}", cause)


def _objection(flux: str, settings: Settings, equation: Equation) -> tuple[str, str] | None:
    """The key and the cause with which a numerical `flux` is refused for waves, if it is."""
    if not isinstance(equation, Waves):
        return None
    q, n = symbols("q", len(equation.variables)), symbols("n", equation.dim)
    if flux not in ("upwind", "central") and depends(equation.flux(q, n), POSITION):
        offer = "upwind" if settings.absorbing_layer else "upwind or central"
        return "scheme.flux", f"{flux} knows nothing of a material that varies. Use {offer}."
    if settings.absorbing_layer and dissipation(equation, flux, settings.scheme.alpha) < 1:
        cause = "a layer is stable with the upwind flux or rusanov, in full. Leave scheme.flux and alpha out."
        return "absorbing_layer", cause
    return None


def _check_media(settings: Settings, equation: Equation) -> None:
    """What products, materials and absorbing layers do not go with."""
    scheme, q = settings.scheme, symbols("q", len(equation.variables))
    if scheme.method == "cg":
        levels = [as_expr(level) for level in equation.product_variables(q)]
        gradient = gradient_symbols(len(levels), equation.dim)
        product = [as_expr(term) for term in equation.nonconservative_product(q, gradient)]
        slopes = [slope for row in gradient for slope in row]
        used = [level for level, own in zip(levels, gradient) if depends(product, own)]
        varies = depends([*used, *directional(product, dict(zip(slopes, slopes)))], POSITION)
        _refuse(varies, "scheme.method", "cg cannot hold a product that varies in space, as over a bed. Use dg.")
    if settings.absorbing_layer:
        cause = f"a layer is offered for acoustics, elasticity and maxwell, and not for {equation.name}."
        _refuse(not isinstance(equation, Waves), "absorbing_layer", f"{cause} Damp the solution with a `source`.")
        _refuse(scheme.method == "cg", "absorbing_layer", "a layer needs dg's fluxes. Use `method: dg`.")
        _refuse(settings.time.steady, "absorbing_layer", "a layer absorbs waves, and a steady state has none.")
        _refuse(not settings.time.explicit, "absorbing_layer", "a layer takes explicit integrators only.")
    if objection := _objection(str(scheme.flux), settings, equation):
        _refuse(True, *objection)


def _check_time(settings: Settings, weakly_unstable: bool) -> None:
    scheme, time, key = settings.scheme, settings.time, "time.integrator"
    if time.steady:
        _refuse(scheme.method == "cg", "time.steady", "the steady solver works on dg cells. Use `method: dg`.")
        _refuse(settings.adapts, "adapt", "a steady run keeps its mesh. Use mesh.refine_where, or give time.end.")
        _refuse(settings.output.averages, "output.averages", "a steady run has no time to average over. Use `fields`.")
        for name, every in (("every", settings.output.every), ("sample_every", settings.output.sample_every)):
            _refuse(
                every and every % 1, f"output.{name}", "in a steady run this counts iterations. Give a whole number."
            )
    elif not time.explicit:
        _refuse(
            scheme.method == "cg", key, "cg takes explicit integrators only: the implicit solver works on dg cells."
        )
        _refuse(scheme.shock_capturing, key, "shock capturing limits explicit stages. Use ssprk43.")
    if scheme.precision == "single":
        cause = "solves equations to more digits than single has. Use double."
        _refuse(scheme.method == "cg", "scheme.precision", f"cg {cause}")
        _refuse(not time.explicit, "scheme.precision", f"a steady or implicit run {cause}")
    outputs = time.until / (settings.output.every or math.inf)
    _refuse(
        outputs > MAX_OUTPUTS, "output.every", f"this makes {outputs:.3g} outputs, and the limit is {MAX_OUTPUTS:,}."
    )
    _refuse(
        weakly_unstable and time.safety,
        key,
        "at degree 1 or more, or without dissipation, forward_euler has no stable step for `safety` to be a fraction"
        " of. Give `cfl` or `dt`, or use ssprk3.",
    )
