"""Fills in what `scheme` and `time` leave out."""

from typing import Any

from pdg.case.pairings import check_pairings, diffusive_fluxes
from pdg.case.schema import Settings
from pdg.elements.shapes import QUAD, Shape
from pdg.equations import Equation
from pdg.equations.fluxes import dissipation
from pdg.equations.physics import is_affine_in
from pdg.equations.shallow_water import ShallowWater

STEP_KEYS = ("integrator", "safety", "cfl", "dt")  #: those of `time` that a steady run has no use for


def with_defaults(settings: Settings, equation: Equation, shapes: list[Shape]) -> Settings:
    """`settings` with every choice of method made, unless those do not work together."""
    scheme, time = settings.scheme, settings.time
    water = isinstance(equation, ShallowWater)
    may_dry = water and time.explicit and scheme.method != "cg"
    if may_dry and "shock_capturing" not in scheme.model_fields_set:
        scheme = scheme.model_copy(update={"shock_capturing": "positivity"})
    usual_start = "sample" if water else {"finite_volume": "project", "cg": "interpolate"}.get(scheme.method, "sample")
    volume_flux = None if scheme.volume_flux in ("none", "false") else scheme.volume_flux
    # Without a penalty, boundary data reaches a cell only through its own diffusivity, which may be zero there.
    diffusion, inputs = diffusive_fluxes(equation)
    # Nor do some of the highest modes diffuse at all, which leaves a steady problem singular.
    needs_penalty = scheme.shock_capturing or time.steady or not is_affine_in(diffusion, inputs)
    chosen: dict[str, Any] = {
        "degree": scheme.degree or scheme.degrees,
        "quadrature": scheme.quadrature or ("lobatto" if offers_lobatto(shapes) and volume_flux else "gauss"),
        "start": scheme.start or usual_start,
        "flux": scheme.flux or equation.default_flux,
        "volume_flux": volume_flux,
        "diffusion": scheme.diffusion or ("penalty" if needs_penalty and min(scheme.degrees) > 0 else "br1"),
    }
    step: dict[str, Any] = {"integrator": time.integrator or ("ssprk43" if scheme.shock_capturing else "lserk54")}
    if time.safety is time.cfl is time.dt is None:
        step["safety"] = 0.9
    if time.steady:
        step = dict.fromkeys(STEP_KEYS)
    settings = settings.model_copy(
        update={"scheme": scheme.model_copy(update=chosen), "time": time.model_copy(update=step)}
    )
    check_pairings(settings, equation, shapes, is_weakly_unstable(settings, equation))
    return settings


def offers_lobatto(shapes: list[Shape]) -> bool:
    """Whether `scheme.quadrature` means anything for a mesh of these: it has quads, or nothing but lines or hexes."""
    return QUAD in shapes or all(shape.tensor for shape in shapes)


def quadrature_on(settings: Settings, shapes: list[Shape]) -> str:
    """That of all elements of a mesh of these."""
    return str(settings.scheme.quadrature) if offers_lobatto(shapes) else "gauss"


def is_weakly_unstable(settings: Settings, equation: Equation) -> bool:
    """Whether the integrator is forward Euler, and the scheme has modes that it amplifies at any step."""
    scheme = settings.scheme
    undamped = max(scheme.degrees) > 0 or dissipation(equation, str(scheme.flux), scheme.alpha) == 0
    return settings.time.integrator == "forward_euler" and undamped
