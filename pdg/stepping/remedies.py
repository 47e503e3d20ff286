"""What to do about a blow-up: whether the step is at fault, or the flow is more than the scheme resolves."""

from pdg.formulas.graph import depends
from pdg.schemes.operator import Operator
from pdg.schemes.stiffest import many_cells_outrun
from pdg.time_step.choice import StepSize

_CAUTION = 2.0  # the true limit of the step may be this many times the estimate


def remedy_for_blow_up(operator: Operator, size: StepSize, time: float, can_capture: bool) -> str:
    """For the spoilt state. Only explicit DG `can_capture` shocks. This is collective."""
    physics, key = operator.physics, f"time.{size.rule.key}"
    lower = f"lower {key}" if operator.explicit else f"take a smaller one, with {key}"
    cure = _cure_for_the_flow(operator, can_capture)
    otherwise = f" If it then fails at about the same time, the flow is the cause: {cure}." if cure else ""

    if (step := size.allowed_at_first) > size.stable:
        doubt = otherwise if step < _CAUTION * size.stable else ""
        return f"The step, {step:.4g}, is above the stable one, about {size.stable:.4g}: {lower}.{doubt}"
    # With a positive quantity to watch, a blow-up is found before it has spread, and the other cells can be trusted.
    fixed = size.rule.key == "dt" and depends(physics.speeds, physics.q)
    if fixed and physics.positive and many_cells_outrun(operator, time, size.dt):
        return f"The flow has sped up, and the step is now above the stable one: {lower}, or leave it out.{otherwise}"

    if operator.linear:
        return "Check the data and the boundary conditions. `pdg stability` tells whether a smaller step would help."
    if cure is None:
        return f"The mean of a cell has gone wrong, which capturing cannot mend. Check the data, or {lower}."
    verdict = "A smaller step will not help:"
    if physics.diffusive and operator.explicit:  # the estimate of diffusion's step is partly fitted
        verdict = "Unless `pdg stability` finds the step too long,"
    return f"{verdict} the flow has a shock, or is finer than the mesh resolves. If the data is right, {cure}."


def _cure_for_the_flow(operator: Operator, can_capture: bool) -> str | None:
    """The setting that gives an unresolved flow the dissipation that it lacks, if one is left."""
    physics, formulas = operator.physics, operator.formulas
    if operator.linear:
        return None
    if physics.dissipation == 0:
        return "give the flux some dissipation: set scheme.flux to rusanov, and scheme.alpha to 0"
    if formulas.shocks or max(group.element.degree for group in operator.layout.groups) == 0:
        return None
    cure = "set scheme.shock_capturing to true"
    if not can_capture:
        return f"{cure}, with dg and an explicit integrator"
    return f"{cure}, or without shocks, to positivity" if physics.positive and not formulas.limits else cure
