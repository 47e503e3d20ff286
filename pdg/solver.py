"""A case made ready to step: its mesh, operator, integrator and step control on one rank."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from pdg.arrays import Array
from pdg.case.initial import initial_data
from pdg.case.load import Case
from pdg.case.mesh import build_mesh
from pdg.case.problem import Problem
from pdg.elements.element import Element
from pdg.errors import InputError, under
from pdg.formulas.graph import POSITION, depends
from pdg.integrators import INTEGRATORS
from pdg.kernels.plan import Formulas
from pdg.mesh.mesh import Mesh
from pdg.parallel.failure import Comm, together
from pdg.parallel.memory import require_memory
from pdg.parallel.sums import global_max
from pdg.results.measures import extremes
from pdg.schemes.continuous import Projection
from pdg.schemes.data_checks import check_data, wall_warnings
from pdg.schemes.dg import Operator
from pdg.schemes.footprint import footprint
from pdg.schemes.interfaces import find_interfaces
from pdg.schemes.layout import Group, Layout
from pdg.schemes.maximum_principle import has_maximum_principle
from pdg.schemes.sampling import jumps_on_faces
from pdg.schemes.start import Data, data_range, limit_start, set_state
from pdg.schemes.survey import Surveyor
from pdg.stepping.clock import Clock
from pdg.stepping.explicit import Explicit
from pdg.stepping.implicit import SpaceTime
from pdg.stepping.limits import step_weights
from pdg.stepping.monitor import Monitor
from pdg.stepping.size import StepSize
from pdg.stepping.trial import measured_gain


class Solver:
    """Building one is collective, and so is every method. Close it afterwards."""

    def __init__(self, case: Case, comm: Comm) -> None:
        self.comm = comm
        mesh = build_mesh(case, comm)
        self.problem = problem = Problem(case, [part.shape for part in mesh.parts])
        self.settings, self.physics = problem.settings, problem.physics
        scheme, time = self.settings.scheme, self.settings.time
        self.boundaries = dict(zip(mesh.boundaries, problem.conditions_on(mesh.boundaries, mesh.inner_names)))
        self.continuous = scheme.method == "cg"
        if self.continuous and mesh.rotations and self.physics.vectors:
            raise InputError("cg cannot join vectors across rotated periodic sides. Use dg.", ("scheme", "method"))
        #: The explicit method, or for an implicit one, the method whose stable step `safety` refers to.
        self.method = INTEGRATORS.get(str(time.integrator), INTEGRATORS["lserk54"])
        self.time_degree = {"space_time": time.degree, "backward_euler": 0}.get(str(time.integrator))

        groups = self._groups(mesh)
        self.layout = Layout(mesh, groups, self.physics.count, comm)
        nodal = [replace(group, element=replace(group.element, quadrature="lobatto")) for group in groups]
        lobatto, rotations = Layout(mesh, nodal, 1, comm) if self.continuous else None, mesh.rotations
        self._doubts = [*problem.warnings, *mesh.warnings]
        conditions = list(self.boundaries.values())
        del mesh
        with under("mesh"):
            require_memory(comm, self.memory, f"{self.layout.nodes:,} nodes with this equation and method")
        interfaces, capturing = find_interfaces(self.layout, self.physics, rotations, time.end), scheme.shock_capturing
        bounded = capturing and not interfaces.in_waves
        bounded = bounded and has_maximum_principle(self.layout, self.physics, conditions, time.end)
        formulas = Formulas(self.physics, scheme.diffusion == "penalty", capturing, bounded, interfaces.sides)
        self.operator = Operator(self.layout, formulas, conditions, rotations, interfaces)
        self._doubts += [*interfaces.warnings, *wall_warnings(self.operator)]
        if self.continuous and interfaces.sides and (interfaces.in_waves or depends(self.physics.potentials, POSITION)):
            self._doubts.append(
                "the solution jumps where the coefficients do, and cg cannot follow it: it rings. Use dg."
            )
        self.project = Projection(self.operator, lobatto) if lobatto else None
        self.surveyor = Surveyor(self.operator, partial(step_weights, self.method, formulas, self.continuous))
        rule, value = next((key, value) for key in ("safety", "cfl", "dt") if (value := getattr(time, key)))
        kind = "implicit" if self.time_degree is not None else "projected" if self.project else "explicit"
        self.step_size = StepSize(self.operator, rule, value, time.end, kind != "implicit")
        self.monitor = Monitor(self.operator, self.surveyor, self.step_size, kind)
        self.clock = Clock()
        self._irregular = self.settings.mesh.file is not None or groups[0].element.shape.simplex
        steady = self.operator.linear and not (self.step_size.varies or scheme.shock_capturing or self.physics.positive)
        if rule == "safety" and self._irregular and steady and self.method.order > 1 and self.time_degree is None:
            assert isinstance(self.stepper, Explicit)
            self.step_size.gain = measured_gain(self.operator, self.surveyor, self.stepper)

    def close(self) -> None:
        self.operator.close()

    def _groups(self, mesh: Mesh) -> list[Group]:
        scheme, degrees = self.settings.scheme, self.settings.scheme.degrees
        quadrature = str(scheme.quadrature) if any(not part.shape.simplex for part in mesh.parts) else "gauss"
        upwinding = 0.0
        if scheme.method == "petrov_galerkin":  # τ h d/dx is 2τ d/dr
            upwinding = 2 * scheme.tau * float(np.sign(self.problem.equation.velocity[0].value))  # type: ignore[attr-defined]
        ends = np.cumsum([0, *mesh.counts]).tolist()
        members: list[tuple[int, int, range | Array]] = [
            (k, degrees[0], range(*ends[k : k + 2])) for k in range(len(mesh.parts))
        ]
        if len(degrees) > 1:
            children = 2**self.settings.mesh.refine
            if len(degrees) * children != mesh.size:
                raise InputError(
                    f"there are {len(degrees)} degrees for {mesh.size // children} cells.", ("scheme", "degree")
                )
            members = [
                (0, degree, np.flatnonzero(np.repeat(degrees, children) == degree)) for degree in sorted(set(degrees))
            ]
        return [
            Group(Element(mesh.parts[k].shape, degree, quadrature, upwinding), mesh.parts[k].order, cells)
            for k, degree, cells in members
        ]

    @property
    def memory(self) -> int:
        """About how many bytes this rank's arrays take."""
        return footprint(self.layout, self.physics.diffusive, self.method.registers, self.continuous, self.time_degree)

    @cached_property
    def stepper(self) -> Explicit | SpaceTime:
        if self.time_degree is None:
            return Explicit(self.operator, self.method, self.project, self.monitor.in_stage)
        return SpaceTime(self.operator, self.time_degree)

    def start(self) -> None:
        """Set the initial state."""
        scheme, from_file = self.settings.scheme, not isinstance(self.problem.initial, list)
        key = ("exact",) if self.settings.initial is None else ("initial", "file") if from_file else ("initial",)
        with under(*key):
            data = initial_data(self.problem, self.layout, self._doubts.append)
        literal = self._starts_literally(data)
        with under(*key), together(self.comm):
            set_state(self.operator, data, str(scheme.start), scheme.start_points, literal)
            extremes = data_range(self.operator, data) if self.operator.formulas.bounded else np.zeros(2)
        if self.project:
            self.project()
        if scheme.shock_capturing:
            self.clock.low, self.clock.high = (global_max(self.comm, extremes) * [-1, 1]).tolist()
            self.monitor.set_bounds(self.clock)
            limit_start(self.operator)
        with under(*key):
            self.monitor.check_start(self.clock)
        with together(self.comm):
            check_data(self.operator, 0.0)
        self.monitor.begin(self.clock)

    def _starts_literally(self, data: Data) -> bool:
        """Whether a point on a jump takes the formula's value there, and not that on its own cell's side."""
        scheme = self.settings.scheme
        if callable(data) or scheme.start == "project":  # whose points avoid the faces
            return True
        if scheme.shock_capturing or self.continuous:
            return False
        return scheme.start == "interpolate" or not jumps_on_faces(data, self.physics.laws, self.layout, 0.0)

    def resume(self, clock: Clock) -> None:
        """Take up the state that a snapshot has been read into."""
        self.clock = clock
        self.operator.refresh()
        if self.operator.formulas.bounded and clock.low == clock.high:  # the run so far had no shock capturing
            clock.low, clock.high = (float(values[0]) for values in extremes(self.layout, self.operator.state))
        self.monitor.begin(clock)

    @property
    def headline(self) -> str:
        """The run in one line."""
        layout, scheme, ranks = self.layout, self.settings.scheme, self.comm.size
        low, high = min(scheme.degrees), max(scheme.degrees)
        shapes = " and ".join(dict.fromkeys(group.element.shape.name for group in layout.groups))
        return (
            f"{self.problem.equation.name} on {layout.cells:,} {shapes} cell{'s' * (layout.cells > 1)},"
            f" {scheme.method} of degree {low}{f' to {high}' * (high > low)}, {layout.nodes:,} nodes,"
            f" {ranks} rank{'s' * (ranks > 1)}; {self.settings.time.integrator} with"
            f" dt = {self.step_size.first(self.clock):.4g}{' at first' * self.step_size.varies}."
        )

    @property
    def weakly_unstable(self) -> bool:
        """Whether the integrator is forward Euler, and the scheme has modes that it amplifies at any step."""
        undamped = max(self.settings.scheme.degrees) > 0 or not self.physics.dissipation
        return self.settings.time.integrator == "forward_euler" and undamped

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the case, the mesh or the step."""
        size, found = self.step_size, list(self._doubts)
        if self.weakly_unstable:
            found.append("forward_euler is weakly unstable with this scheme at any Courant number: errors grow slowly.")
        elif self.time_degree is None and size.dt > (2.5 if self._irregular else 1.25) * size.stable:
            found.append(f"the step {size.dt:.4g} may be unstable: the estimate of the limit is {size.stable:.4g}.")
        return found
