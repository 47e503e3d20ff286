"""All of a run that belongs to one mesh."""

import math
from dataclasses import replace
from functools import cached_property, lru_cache, partial

from pdg.adaptivity.estimate import Estimator
from pdg.adaptivity.transfer import Held
from pdg.case.boundaries import boundaries_named
from pdg.case.problem import Problem, require_timeless
from pdg.equations.boundaries import Boundaries
from pdg.equations.interfaces import TwoSided
from pdg.errors import InputError, under
from pdg.formulas.graph import POSITION, Expr, parts_in
from pdg.jit import KernelStore
from pdg.kernels.spec import KernelFormulas
from pdg.parallel.memory import require_memory
from pdg.results.node_list import NodeList
from pdg.results.probes import Sampler, probes_of
from pdg.schemes.continuous import Projection
from pdg.schemes.contrast import Contrast, contrast_of
from pdg.schemes.footprint import footprint
from pdg.schemes.forcing import highest_frequency, short_pulses
from pdg.schemes.integrals import Integrals, OverMesh
from pdg.schemes.interfaces import Interfaces, find_interfaces
from pdg.schemes.layout import Layout
from pdg.schemes.maximum_principle import has_maximum_principle
from pdg.schemes.means import Means
from pdg.schemes.operator import Operator
from pdg.schemes.survey import Surveyor
from pdg.simulation.checks import check_materials, contrast_warnings, doubts_about
from pdg.stepping.explicit import Explicit
from pdg.stepping.implicit import SpaceTime
from pdg.stepping.monitor import Monitor
from pdg.stepping.steady import Steady
from pdg.stepping.trial import Trial
from pdg.time_step import choice
from pdg.time_step.pulses import Pulses

_KEPT = 16  # formulas


class Discretisation:
    """It owns every array and every bound kernel, so it is replaced as a whole, and then none can be stale.

    Apart from the state, a layer's memories and the `means`, all that the steps so far have decided is in the `Clock`.
    Building one is collective. Close it afterwards.
    """

    def __init__(self, problem: Problem, layout: Layout, earlier: "Discretisation | None" = None) -> None:
        """From an `earlier` one of the same domain, it takes over the boundaries, and how fast the forcing changes."""
        self.problem, self.layout, time = problem, layout, problem.settings.time
        boundaries = earlier.operator.boundaries if earlier else self._boundaries()
        self._require_possible()
        check_materials(problem, layout)

        sides = problem.kernels.get(TwoSided, problem.physics, bool(layout.rotations))
        interfaces = find_interfaces(layout, sides, time.until)
        formulas = self._formulas(boundaries, interfaces)
        self.operator: Operator = Operator(layout, formulas, boundaries, interfaces, problem.kernels, time.explicit)
        self.project = Projection(self.operator) if problem.continuous else None
        self._interfaces = replace(interfaces, arrays=[])

        self.surveyor = self._surveyor()
        self._forcing: tuple[float, Pulses | None] = earlier._forcing if earlier else self._pace_of_forcing()
        self.step_size = choice.StepSize(problem.step_rule, problem.physics, boundaries, time.explicit, *self._forcing)
        self.monitor = Monitor(self.operator, self.surveyor, self.step_size, time.explicit, problem.continuous)
        self.probes = probes_of(layout, problem.settings.output.probe_points, problem.physics.bed)
        self.sampler, self.integrals = Sampler(layout, problem.physics.bed), self._integrals()
        averages = list(problem.measures.averages.values())
        self.means = Means(self.operator, averages) if averages else None
        #: The integral of one more formula, for a script that may ask for it again and again.
        self.integral = lru_cache(_KEPT)(partial(_integral, self.operator))
        self._stepper: Explicit | SpaceTime | Steady | None = None

    def stepper(self) -> Explicit | SpaceTime | Steady:
        """It is made on first use, since an analysis does without its kernels and arrays."""
        if self._stepper is None:
            time = self.problem.settings.time
            if time.steady:
                self._stepper = Steady(self.operator, self.surveyor, time.steady, time.max_steps)
            elif time.implicit_degree is None:
                self._stepper = Explicit(self.operator, time.method, self.project, self.surveyor, self.monitor.in_stage)
            else:
                self._stepper = SpaceTime(self.operator, self.surveyor, time.implicit_degree)
        return self._stepper

    @cached_property
    def totals(self) -> OverMesh:
        """The integral of each variable."""
        return OverMesh(self.operator, self.problem.physics.q, self.problem.kernels)

    @cached_property
    def estimator(self) -> Estimator:
        return Estimator(self.operator, self.problem.watch)

    @property
    def warnings(self) -> list[str]:
        """Finding them is collective."""
        frequency, pulses = self._forcing
        period = min(2 * math.pi / frequency if frequency else math.inf, pulses.period if pulses else math.inf)
        doubts = doubts_about(self.problem, self.operator, self._interfaces, period)
        warned = bool(self._interfaces.warnings) or self.problem.settings.adapts  # which refines such cells
        return [*self.layout.warnings, *doubts, *contrast_warnings(self.contrast, self.step_size.gain, warned)]

    @property
    def held(self) -> Held:
        """All that it keeps at the nodes, and that steps have decided."""
        operator = self.operator
        state = [block.view(operator.state) for block in self.layout.blocks]
        return Held(self.layout, [state, operator.memories, self.means.arrays if self.means else []])

    @cached_property
    def nodes(self) -> NodeList:
        return NodeList(self.layout)

    @property
    def memory(self) -> int:
        """About how many bytes this rank's arrays take."""
        problem, time = self.problem, self.problem.settings.time
        diffusive, means = problem.physics.diffusive, len(problem.measures.averages)
        fields, registers = len(parts_in(problem.physics.laws, POSITION)), time.method.registers
        solved = 1 if time.steady else 0 if time.implicit_degree is None else time.implicit_degree + 1
        return footprint(self.layout, fields, diffusive, registers, problem.continuous, solved, means)

    @property
    def irregular(self) -> bool:
        """Whether the estimate of the stable step may lie far below the true limit."""
        return self.problem.settings.mesh.file is not None or not self.layout.groups[0].element.shape.tensor

    @cached_property
    def contrast(self) -> Contrast:
        """That of the coefficients within the cells. Finding it is collective."""
        return contrast_of(self.layout, self.problem.physics)

    def measure_stable_step(self) -> None:
        """Try steps on noise, where that pays or the estimate may be too bold. This overwrites the state."""
        operator, time = self.operator, self.problem.settings.time
        if not (time.explicit and operator.linear) or operator.formulas.bounded or operator.physics.positive:
            return
        changes = self.step_size.varies or operator.formulas.limits or self.problem.settings.adapts
        may_rise = self.step_size.rule.key == "safety" and time.method.order > 1 and self.irregular and not changes
        may_fall = not self.problem.weakly_unstable and self.contrast.stiffens
        if may_rise or may_fall:
            stepper = self.stepper()
            assert isinstance(stepper, Explicit)
            self.step_size.gain = Trial(operator, self.surveyor, stepper).gain(may_rise, may_fall)

    def close(self) -> None:
        self.operator.close()

    def _boundaries(self) -> Boundaries:
        boundaries = self.problem.boundaries.on_mesh(self.layout.boundary_names, self.layout.inner_names)
        if self.problem.settings.time.steady:
            with under("boundaries"):
                require_timeless(boundaries.formulas)
        return boundaries

    def _pace_of_forcing(self) -> tuple[float, Pulses | None]:
        """Its highest frequency and its pulses, which only the default step heeds."""
        if self.problem.step_rule.key != "safety":
            return 0.0, None
        return highest_frequency(self.operator), short_pulses(self.operator, self.problem.settings.time.until)

    def _require_possible(self) -> None:
        layout, problem = self.layout, self.problem
        if problem.continuous and layout.rotations and problem.physics.vectors:
            raise InputError("cg cannot join vectors across rotated periodic sides. Use dg.", ("scheme", "method"))
        with under("mesh"):
            needed = self.memory + problem.case.equation.scope.data.memory
            require_memory(layout.comm, needed, f"{layout.nodes:,} nodes with this equation and method")

    def _formulas(self, boundaries: Boundaries, interfaces: Interfaces) -> KernelFormulas:
        problem, settings = self.problem, self.problem.settings
        penalty, capturing = settings.scheme.diffusion == "penalty", settings.scheme.shock_capturing
        bounded = False
        if capturing and not interfaces.in_waves:
            bounded = has_maximum_principle(self.layout, problem.physics, boundaries, settings.time.until)
        elements = [group.element for group in self.layout.groups]
        aliased = any(e.kind == "lobatto" or not e.shape.tensor for e in elements) and not settings.scheme.volume_flux
        choices = boundaries.conducted, penalty, capturing, aliased, bounded, interfaces.sides
        return problem.kernels.get(KernelFormulas, problem.physics, *choices)

    def _integrals(self) -> Integrals:
        integrals, layout, numbers = self.problem.measures.integrals, self.layout, {}
        for integral in integrals:
            if integral.boundary is not None:
                with under(*integral.key):
                    numbers[integral.boundary] = boundaries_named(
                        integral.boundary, layout.boundary_names, layout.inner_names
                    )
        return Integrals(self.operator, integrals, numbers)

    def _surveyor(self) -> Surveyor:
        formulas = self.operator.formulas
        weights = partial(
            choice.weights,
            method=self.problem.settings.time.method,
            physics=formulas.physics,
            penalty=formulas.penalty,
            capturing=formulas.limits,
            continuous=self.problem.continuous,
        )
        return Surveyor(self.operator, weights)


def _integral(operator: Operator, formula: Expr) -> OverMesh:
    return OverMesh(operator, [formula], KernelStore())
