"""One solver in a process of its own, which takes a turn whenever it is sent a line: worker.py NAME TASK

TASK is JSON. Each turn is answered with a line of JSON: nanoseconds per node and stage, the largest error in the first
variable, and the peak bytes per node above what the libraries take. A peer runs in its own environment, so this file
needs nothing but NumPy and that peer.
"""

import json
import math
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

Task = dict[str, Any]
Turns = Iterator[dict[str, float]]

#: Carpenter and Kennedy's five stages, which pdg uses too.
STAGES = [
    (0.0, 0.1496590219992291),
    (-0.4178904744998519, 0.3792103129996273),
    (-1.192151694642677, 0.8229550293869817),
    (-1.697784692471528, 0.6994504559491221),
    (-1.514183444257156, 0.1530572479681520),
]

_SWIRL = "(2.5/pi*exp((1 - x*x - y*y)/2))"
_TEMPERATURE = f"(1 - {_SWIRL}*{_SWIRL}/7)"
#: In formulas that both PyFR and pdg read.
VORTEX_AT_START = {
    "rho": f"exp(2.5*log{_TEMPERATURE})",
    "p": f"exp(3.5*log{_TEMPERATURE})",
    "u": f"1 - y*{_SWIRL}",
    "v": f"1 + x*{_SWIRL}",
    "w": 0.5,
}


def peak() -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])


def vortex_density(x: np.ndarray, y: np.ndarray, t: float) -> np.ndarray:
    return (1 - (2.5 / np.pi) ** 2 * np.exp(1 - (x - t) ** 2 - (y - t) ** 2) / 7) ** 2.5


def timed(advance: Callable[[], int], nodes: int, error: Callable[[], float], idle: int) -> Turns:
    """Turns of a peer whose `advance` returns its stages. The caller stays alive, since peers borrow objects."""
    advance()
    memory = (peak() - idle) / nodes
    while True:
        start = time.perf_counter()
        stages = advance()
        yield {"ns": 1e9 * (time.perf_counter() - start) / (stages * nodes), "error": error(), "bytes": memory}


def pdg_turns(task: Task) -> Turns:
    """Each turn is a whole run with its output, of which the time loop is what the summary reports."""
    import pdg

    with tempfile.TemporaryDirectory() as folder:
        with warnings.catch_warnings(action="ignore"):  # that so few cells do not resolve the case
            pdg.run(task["tiny"], output=folder)
        idle, memory = peak(), 0.0
        while True:
            with tempfile.TemporaryDirectory() as output:
                summary = pdg.run(task["case"], output=output).summary
            memory = memory or (peak() - idle) / summary["nodes"]
            error = next((norms["linf"] for norms in summary["errors"].values()), math.nan)
            yield {"ns": summary["ns_per_node_stage"], "error": error, "bytes": memory}


def pyfr_config(task: Task, initial: Task, dt: float, end: float, plugins: dict[str, Task] | None = None) -> str:
    """Rusanov's flux and five-stage Runge-Kutta with a fixed step, and LDG if the `task` has a viscosity."""
    points = "gauss-legendre-lobatto" if task["quadrature"] == "lobatto" else "gauss-legendre"
    rules = {"line": points, "quad": points, "hex": points, "tri": "williams-shunn", "tet": "shunn-ham"}
    rules |= {"pri": "williams-shunn~gauss-legendre", "pyr": "gauss-legendre"}
    shape = {"prism": "pri", "pyramid": "pyr"}.get(task["shape"], task["shape"])
    settings = {
        "backend": {"precision": "double"},
        "constants": {"gamma": 1.4, "mu": task["viscosity"], "Pr": 0.72},
        "solver": {"system": "navier-stokes" if task["viscosity"] else "euler", "order": 3},
        "solver-time-integrator": {
            "formulation": "std",
            "scheme": "rk45",
            "controller": "none",
            "tstart": 0,
            "tend": end,
            "dt": dt,
        },
        "solver-interfaces": {"riemann-solver": "rusanov", "ldg-beta": 0.5, "ldg-tau": 0.1},
        **{f"solver-interfaces-{face}": {"flux-pts": rules[face]} for face in ("line", "quad", "tri")},
        f"solver-elements-{shape}": {"soln-pts": rules[shape]},
        "soln-ics": initial,
        **{f"soln-plugin-{name}": keys for name, keys in (plugins or {}).items()},
    }
    return "".join(f"[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items()) for name, keys in settings.items())


def pyfr_turns(task: Task) -> Turns:
    """The vortex."""
    import subprocess

    import mpi4py

    mpi4py.rc.initialize = False
    from pyfr.backends import get_backend
    from pyfr.inifile import Inifile
    from pyfr.mpiutil import init_mpi
    from pyfr.readers.native import NativeReader
    from pyfr.solvers import get_solver

    native = task["mesh"] + ".pyfrm"
    subprocess.run([sys.executable, "-m", "pyfr", "import", task["mesh"], native], check=True)
    dt = 0.1 / task["cells"]
    config = Inifile(pyfr_config(task, VORTEX_AT_START, dt, 99))
    init_mpi()
    idle = peak()
    solver = get_solver(get_backend("openmp", config), NativeReader(native).mesh, None, config)
    nodes = sum(shape[0] * shape[2] for shape in solver.system.ele_shapes.values())

    def advance() -> int:
        before = solver._stepper_nfevals
        solver.advance_to(solver.tcurr + 7.999 * dt)
        return solver._stepper_nfevals - before

    def error() -> float:
        x = solver.system.ele_ploc_upts[0]
        return float(np.abs(solver.soln[0][:, 0] - vortex_density(x[:, 0], x[:, 1], solver.tcurr)).max())

    yield from timed(advance, nodes, error, idle)


def ngsolve_turns(task: Task) -> Turns:
    """The standing wave under the upwind flux, from NGSolve's geometry-free operators."""
    import ngsolve as ng
    from ngsolve import meshes

    ng.SetNumThreads(1)
    idle, n, dim = peak(), task["cells"], 2 if task["shape"] == "tri" else 3
    mesh = meshes.MakeStructured2DMesh(False, n, n) if dim == 2 else meshes.MakeStructured3DMesh(False, n, n, n)
    scalars, vectors = ng.L2(mesh, order=3, all_dofs_together=True), ng.VectorL2(mesh, order=3, piola=True)
    on_faces, normal_fluxes = ng.FacetFESpace(mesh, order=3), ng.NormalFacetFESpace(mesh, order=3)
    normal, around = ng.specialcf.normal(dim), ng.dx(element_boundary=True)
    (p, q), v = scalars.TnT(), vectors.TestFunction()
    (face_p, face_q), (face_u, face_v) = on_faces.TnT(), normal_fluxes.TnT()

    def free(form: Any) -> Any:
        return ng.BilinearForm(form, geom_free=True).Assemble().mat

    def inverse_diagonal(space: Any, form: Any, walls: bool = True) -> Any:
        """Of a mass matrix in an orthogonal basis. Each inner face counts twice, which makes it the upwind half."""
        matrix = ng.BilinearForm(form, diagonal=True).Assemble().mat
        ones, diagonal = matrix.CreateRowVector(), matrix.CreateColVector()
        ones[:] = 1
        diagonal.data = matrix * ones
        values = diagonal.FV().NumPy()
        values[values != 0] **= -1
        if not walls:
            ng.Projector(space.GetDofs(mesh.Boundaries(".*")), False).Project(diagonal)
        return ng.DiagonalMatrix(diagonal)

    gradient, lift = free(ng.grad(p) * v * ng.dx - p * (v * normal) * around), free(face_p * (v * normal) * around)
    jump, mean = free(p * (face_v * normal) * around), scalars.TraceOperator(on_faces, average=True)
    per_face = inverse_diagonal(on_faces, face_p * face_q * around)
    per_inner_face = inverse_diagonal(normal_fluxes, (face_u * normal) * (face_v * normal) * around, walls=False)
    per_cell, per_cell_vector = inverse_diagonal(scalars, p * q * ng.dx), vectors.Mass(1).Inverse()
    gradient_t, lift_t, jump_t, mean_t = gradient.T, lift.T, jump.T, mean.T

    mode = math.prod(ng.cos(math.pi * axis) for axis in (ng.x, ng.y, ng.z)[:dim])
    pressure, dt, steps = ng.GridFunction(scalars), 0.005 / n, 0
    pressure.Set(mode)
    velocity, u_rate, u_register = (ng.GridFunction(vectors).vec for _ in range(3))
    p_rate, p_register = (ng.GridFunction(scalars).vec for _ in range(2))
    u_jump, p_star, p_jump, penalty = (
        ng.GridFunction(s).vec for s in (on_faces, on_faces, normal_fluxes, normal_fluxes)
    )

    def advance() -> int:
        nonlocal steps
        with ng.TaskManager():
            for a, b in STAGES * 2:
                u_jump.data, p_jump.data = lift_t * velocity, jump * pressure.vec
                p_star.data = mean * pressure.vec - per_face * u_jump
                penalty.data = per_inner_face * p_jump
                u_rate.data = gradient * pressure.vec + lift * p_star
                p_rate.data = gradient_t * velocity + mean_t * u_jump + jump_t * penalty
                for state, register, change in (
                    (velocity, u_register, dt * per_cell_vector * u_rate),
                    (pressure.vec, p_register, -dt * per_cell * p_rate),
                ):
                    register.data *= a
                    register.data += change
                    state.data += b * register
        steps += 2
        return 10

    def error() -> float:
        """The L2 norm, which on the unit box is a lower bound for the largest error."""
        return math.sqrt(
            ng.Integrate((pressure - mode * math.cos(math.pi * dim**0.5 * steps * dt)) ** 2, mesh, order=6)
        )

    yield from timed(advance, scalars.ndof, error, idle)


def mfem_turns(task: Task) -> Turns:
    """Upwind advection on Lobatto nodes with partial assembly, as in MFEM's example 9."""
    import mfem.ser as mfem

    idle, n, dim = peak(), task["cells"], 2 if task["shape"] == "quad" else 3
    if dim == 2:
        cube = mfem.Mesh.MakeCartesian2D(n, n, mfem.Element.QUADRILATERAL, False, 20.0, 20.0)
    else:
        cube = mfem.Mesh.MakeCartesian3D(n, n, n, mfem.Element.HEXAHEDRON, 20.0, 20.0, 20.0)
    mesh = mfem.Mesh.MakePeriodic(
        cube, cube.CreatePeriodicVertexMapping([mfem.Vector(row) for row in (20 * np.eye(dim)).tolist()])
    )
    basis = mfem.L2_FECollection(3, dim, mfem.BasisType.GaussLobatto)
    space, position_space = mfem.FiniteElementSpace(mesh, basis), mfem.FiniteElementSpace(mesh, basis, dim)
    positions = mfem.GridFunction(position_space)
    mesh.GetNodes(positions)
    x, y = positions.GetDataArray().reshape(dim, -1)[:2] - 10

    rules = mfem.IntegrationRules(0, mfem.Quadrature1D.GaussLobatto)
    rule, drift = (
        rules.Get(mesh.GetElementBaseGeometry(0), 5),
        mfem.VectorConstantCoefficient(mfem.Vector([1.0, 1.0, 0.5][:dim])),
    )
    form, volume = mfem.BilinearForm(space), mfem.ConvectionIntegrator(drift, -1.0)
    volume.SetIntRule(rule)
    form.SetAssemblyLevel(mfem.AssemblyLevel_PARTIAL)
    form.AddDomainIntegrator(volume)
    form.AddInteriorFaceIntegrator(mfem.NonconservativeDGTraceIntegrator(drift, -1.0))
    form.Assemble()

    dt, steps = 0.1 / n, 0
    factor = dt * (n / 20) ** dim / np.tile([rule.IntPoint(k).weight for k in range(4**dim)], n**dim)
    state, result, register = mfem.Vector(vortex_density(x, y, 0)), mfem.Vector(len(x)), np.zeros(len(x))

    def advance() -> int:
        nonlocal steps
        u, change = state.GetDataArray(), result.GetDataArray()
        for a, b in STAGES * 8:
            form.Mult(state, result)
            change *= factor
            np.multiply(register, a, out=register)
            np.add(register, change, out=register)
            u += np.multiply(register, b, out=change)
        steps += 8
        return 40

    yield from timed(
        advance, len(x), lambda: float(np.abs(state.GetDataArray() - vortex_density(x, y, steps * dt)).max()), idle
    )


if __name__ == "__main__":
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # whatever a peer prints stays out of the answers
    turns = globals()[f"{sys.argv[1]}_turns"](json.loads(sys.argv[2]))
    for _ in sys.stdin:
        print(json.dumps(next(turns)), file=answers, flush=True)
    turns.close()
