"""What is wrong or doubtful about a problem on one mesh. All of this is collective."""

from pdg.case.problem import Problem
from pdg.equations.base import requirements_at
from pdg.equations.interfaces import has_common_state
from pdg.formulas.graph import ONE, POSITION, TIME, depends
from pdg.schemes import materials
from pdg.schemes.contrast import Contrast
from pdg.schemes.data_checks import wall_warnings
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.layer_checks import layer_warnings
from pdg.schemes.layout import Layout
from pdg.schemes.operator import Operator
from pdg.schemes.walls import straight_wall_warnings


def check_materials(problem: Problem, layout: Layout) -> None:
    """Those that depend on the position alone. The others need a state: see `pdg.schemes.data_checks`."""
    data, physics = problem.case.equation.scope.data, problem.physics
    for table in data.tables:
        materials.check_regions(layout, table.names, table.has_default, table.key)
    for key, grid in data.grids.items():
        materials.check_grid(layout, grid, data.uses.get(key, ONE), key)
    truths = requirements_at(physics.equation, physics.q)
    fixed = {about: truth for about, truth in truths.items() if not depends([truth], [TIME, *physics.q])}
    materials.require_everywhere(layout, {about: truth for about, truth in fixed.items() if truth is not ONE})


def doubts_about(problem: Problem, operator: Operator, interfaces: Interfaces, period: float) -> list[str]:
    """The warnings. `period` is the shortest of the forcing, or infinite."""
    doubts = [
        *interfaces.warnings,
        *wall_warnings(operator),
        *(straight_wall_warnings(operator) if problem.settings.mesh.file else []),
        *(operator.loads.warnings if operator.loads else []),
        *layer_warnings(operator, problem.settings.output.probe_points, period),
    ]
    formulas = operator.formulas
    if formulas.limits and not (formulas.damps or formulas.positive or formulas.bounded):
        doubts.append(
            "`shock_capturing: positivity` does nothing here, since the equation has no `positive` quantity and"
            " no bounds. Name one, or set it to true."
        )
    physics = problem.physics
    if interfaces.sides and depends(physics.product.terms, POSITION) and not has_common_state(physics):
        doubts.append(
            "a coefficient of the product jumps, beside a flux that is nonlinear or varies too. The solution may"
            " grow there: spread the jump over a few cells, or write the term as a flux."
        )
    solution_jumps = interfaces.in_waves or depends(problem.physics.potentials, POSITION)
    if problem.continuous and interfaces.sides and solution_jumps:
        doubts.append("the solution jumps where the coefficients do, and cg cannot follow it: it rings. Use dg.")
    return doubts


def contrast_warnings(contrast: Contrast, gain: float, accuracy_is_covered: bool) -> list[str]:
    """Of coefficients that change too sharply within a cell. `gain` is the stable step over its estimate."""
    costs = []
    if contrast.unresolved_at and not accuracy_is_covered:
        costs.append("the solution is first order at best there")
    if gain < 0.5:
        costs.append(f"the stable step is {1 / gain:,.0f} times shorter than in any one material")
    place = f", as in one with a corner at {contrast.unresolved_at}" if contrast.unresolved_at else ""
    warning = (
        f"a coefficient of the equation changes sharply within cells{place}, so {', and '.join(costs)}. Let the change"
        " lie on faces of the mesh, as a `where` or by region, or spread it over a few cells."
    )
    return [warning] if costs else []
