"""What is wrong or doubtful about a problem on one mesh. All of this is collective."""

from pdg.case.problem import Problem
from pdg.equations.base import requirements_at
from pdg.equations.interfaces import has_common_state
from pdg.formulas.graph import ONE, POSITION, TIME, depends
from pdg.schemes import materials
from pdg.schemes.data_checks import wall_warnings
from pdg.schemes.interfaces import Interfaces
from pdg.schemes.layer import layer_warnings
from pdg.schemes.layout import Layout
from pdg.schemes.operator import Operator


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


def doubts_about(problem: Problem, operator: Operator, interfaces: Interfaces) -> list[str]:
    """The warnings."""
    doubts = [
        *interfaces.warnings,
        *wall_warnings(operator),
        *layer_warnings(operator.layout, problem.physics, operator.boundaries),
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
