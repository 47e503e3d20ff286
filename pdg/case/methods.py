"""Fills in what `scheme` and `time` leave out, and refuses the combinations that are not offered."""

from typing import Any

from pdg.case.schema import Settings
from pdg.elements.nodes import MAX_SIMPLEX_DEGREE
from pdg.elements.shapes import Shape
from pdg.equations import Equation
from pdg.equations.advection import Advection
from pdg.equations.fluxes import interface_fluxes, symmetric_fluxes
from pdg.errors import InputError, brief, choices
from pdg.stepping.tables import INTEGRATORS


def with_defaults(settings: Settings, equation: Equation, shapes: list[Shape]) -> Settings:
    """`settings` with every choice of method made."""
    scheme, time = settings.scheme, settings.time
    finite = scheme.method in ("finite_volume", "finite_difference")
    volume_flux = None if scheme.volume_flux in ("none", "false") else scheme.volume_flux
    degree = scheme.degree or [0 if finite else 3]
    tensor = any(not shape.simplex for shape in shapes)
    chosen: dict[str, Any] = {
        "degree": degree,
        "quadrature": scheme.quadrature
        or ("lobatto" if tensor and (volume_flux or scheme.shock_capturing) else "gauss"),
        "start": scheme.start or {"finite_volume": "project", "cg": "interpolate"}.get(scheme.method, "sample"),
        "flux": scheme.flux or equation.default_flux,
        "volume_flux": volume_flux,
    }
    step: dict[str, Any] = {"integrator": time.integrator or ("ssprk3" if scheme.shock_capturing else "lserk54")}
    if time.safety is time.cfl is time.dt is None:
        step["safety"] = 0.9
    settings = settings.model_copy(
        update={"scheme": scheme.model_copy(update=chosen), "time": time.model_copy(update=step)}
    )
    _check(settings, equation, shapes)
    return settings


def _check(settings: Settings, equation: Equation, shapes: list[Shape]) -> None:
    scheme, time, dim = settings.scheme, settings.time, equation.dim
    degrees, method = scheme.degree or [], scheme.method
    simplices, implicit = any(shape.simplex for shape in shapes), time.integrator not in INTEGRATORS
    for key, name, valid in (
        ("flux", scheme.flux, interface_fluxes),
        ("volume_flux", scheme.volume_flux, symmetric_fluxes),
    ):
        if name is not None and name not in valid(equation):
            cause = f"{equation.name} has no {key.replace('_', ' ')} '{brief(name)}'. {choices(name, valid(equation))}"
            raise InputError(cause, ("scheme", key))

    constant_advection = (
        isinstance(equation, Advection) and not equation.velocity[0].symbols and not equation.diffusivity
    )
    undamped = scheme.alpha == 1 or scheme.flux in symmetric_fluxes(equation)
    highest = MAX_SIMPLEX_DEGREE.get(dim, 0)
    refusals = [
        (len(degrees) > 1 and dim > 1, "scheme.degree", "a degree for each cell is offered in 1D only. Give one number."),
        (simplices and max(degrees) > highest, "scheme.degree", f"{dim}D simplices go up to degree {highest}."),
        (method.startswith("finite") and max(degrees) > 0, "scheme.degree", f"{method} has degree 0. Leave `degree` out, or use dg."),
        (method == "finite_difference" and simplices, "scheme.method", "finite differences need lines, quads or hexes. Use finite_volume."),
        (method == "cg" and simplices, "scheme.method", "cg is offered on lines, quads and hexes only. Use dg."),
        (method == "cg" and min(degrees) == 0, "scheme.degree", "a continuous function of degree 0 is constant: cg needs degree 1 or more."),
        (method == "cg" and implicit, "time.integrator", "cg takes explicit integrators only, as the implicit solver works cell by cell."),
        (
            method == "petrov_galerkin" and not (dim == 1 and constant_advection),
            "scheme.method",
            "petrov_galerkin is offered for 1D advection at a constant velocity, with no diffusion, only. Use dg.",
        ),
        (method == "petrov_galerkin" and scheme.quadrature == "lobatto", "scheme.quadrature", "petrov_galerkin needs exact integrals: use gauss."),
        (method != "dg" and scheme.volume_flux, "scheme.volume_flux", "flux differencing is a form of dg. Use `method: dg`."),
        (scheme.volume_flux and simplices, "scheme.volume_flux", "flux differencing needs a mesh of lines, quads or hexes only."),
        (scheme.volume_flux and scheme.quadrature == "gauss", "scheme.quadrature", "flux differencing needs lobatto nodes."),
        (scheme.shock_capturing and method in ("cg", "petrov_galerkin"), "scheme.shock_capturing", "shock capturing limits dg cells. Use `method: dg`."),
        (scheme.shock_capturing and implicit, "time.integrator", "shock capturing limits explicit stages. Use ssprk3."),
        (scheme.start_points and scheme.start != "project", "scheme.start_points", "only `start: project` uses this. Set that, or leave this out."),
        ((scheme.start_points or 999) <= max(degrees), "scheme.start_points", f"a projection to degree {max(degrees)} needs at least {max(degrees) + 1} points."),
        (settings.errors.rule == "lobatto" and simplices, "errors.rule", "triangles and tetrahedra have no lobatto rule. Use gauss."),
        (
            time.integrator == "forward_euler" and (max(degrees) > 0 or undamped) and time.safety,
            "time.integrator",
            "forward_euler has no stable step at degree 1 or more, or without dissipation, for `safety` to be a fraction of. Give `cfl` or `dt`, or use ssprk3.",
        ),
    ]  # fmt: skip
    for refused, key, cause in refusals:
        if refused:
            raise InputError(cause, tuple(key.split(".")))
