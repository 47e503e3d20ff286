"""Cases that several files run."""

import json
from pathlib import Path

from pdg import examples
from pdg.case.document import parse_yaml
from support.meshes import DIMS, box


def example(name):
    return parse_yaml(examples.text(name), name)[0]


def advection(shape, cells, degree=3, end=0.1, **scheme):
    """A sine wave in the periodic unit box."""
    dim = DIMS[shape]
    velocity = [1.0, 0.6, -0.4][:dim]
    return {
        "equation": {"name": "advection", "velocity": velocity},
        "mesh": box(shape, cells),
        "scheme": {"degree": degree, **scheme},
        "time": {"end": end},
        "exact": {"u": f"sin(2*pi*({'+'.join('xyz'[:dim])} - {sum(velocity)}*t))"},
    }


def gas(dim, rho, velocity, p):
    return {"rho": rho, **dict(zip("uvw"[:dim], velocity)), "p": p}


def euler(shape, cells, degree=3, end=0.1, **scheme):
    """A density wave in the periodic unit box."""
    dim = DIMS[shape]
    velocity = [0.7, 0.2, -0.3][:dim]
    rho = f"1 + 0.3*sin(2*pi*({'+'.join('xyz'[:dim])} - {sum(velocity)}*t))"
    return advection(shape, cells, degree, end, **scheme) | {"equation": "euler", "exact": gas(dim, rho, velocity, 1)}


def pulse(mesh, dim, degree=3, end=0.2, **scheme):
    """An acoustic pulse between walls."""
    radius = " + ".join(f"({x} - {c})**2" for x, c in zip("xyz"[:dim], (0.8, 0.55, 0.45)))
    return {
        "equation": {"name": "acoustics", "speed": 1.5},
        "mesh": mesh,
        "scheme": {"degree": degree, **scheme},
        "time": {"end": end},
        "initial": {"p": f"exp(-8*({radius}))", **dict(zip("uvw"[:dim], ("0.1*x", 0, 0)))},
        "boundaries": {"default": "wall"},
    }


SINE = advection("line", 8)


def write_case(case=SINE):
    Path("case.yaml").write_text(json.dumps(case))
    return "case.yaml"


PROBED_SINE = advection("line", 8, end=0.2) | {"output": {"every": 0.1, "probes": [[0.3]]}}

GAS_WAVE = euler("quad", 6, end=0.3) | {"output": {"every": 0.1, "probes": [[0.3, 0.4]]}}
ENDLESS = euler("quad", 8, end=1e5) | {"output": {"every": 1}}

CASE_TEXT = """\
# Größe: 1 µm
equation: {name: advection, velocity: [1]}
mesh:
  box: {lower: 0, upper: 1, cells: 4}
scheme:
  degree: 2
  quadrature: lobatto
time: {end: 1e-1}
exact:
  u: sin(2*pi*(x - t))
boundaries: {xmin: exact, xmax: outflow}
"""


def uniform_flow(mesh, dim, velocity=(0.3, -0.2, 0.1), **scheme):
    case = {"equation": "euler", "mesh": mesh, "scheme": scheme, "time": {"end": 0.05}}
    return case | {"exact": gas(dim, 1.2, velocity, 1), "boundaries": {"default": "exact"}}


def polynomial(mesh, dim, formula, **scheme):
    """Advection of a solution that is linear in time and in the polynomial space, which must be exact."""
    equation = {"name": "advection", "velocity": [0.5, -1, 0.3][:dim]}
    case = {"equation": equation, "mesh": mesh, "scheme": scheme, "time": {"end": 0.1}, "source": "manufactured"}
    return case | {"exact": {"u": formula}, "boundaries": {"default": "exact"}}


WAVES = [
    "2 + 0.3*sin(2*pi*(x + y - t))",
    "0.5 + 0.3*cos(2*pi*(x - t))",
    "0.4*sin(2*pi*(y - x + t))",
    "5 + 0.5*cos(2*pi*(y + t))",
]


def manufactured(name, shape, **scheme):
    case = example(name)
    exact = dict(zip(case["equation"]["variables"], WAVES))
    fields = {"exact": exact, "source": "manufactured", "define": case.get("define")}
    return {"equation": case["equation"], "mesh": box(shape, 4), "scheme": scheme, "time": {"end": 0.1}, **fields}


def heat(shape, cells, **scheme):
    dim = DIMS[shape]
    exact = "*".join(["sin(5*x + 1)", "cos(4*y)", "cos(z)"][:dim]) + f"*exp(-{(25, 41, 42)[dim - 1]}*diffusivity*t)"
    equation = {"name": "advection", "velocity": [0] * dim, "diffusivity": 0.02}
    case = {"equation": equation, "mesh": box(shape, cells, False), "scheme": scheme, "time": {"end": 0.2}}
    return case | {"exact": {"u": exact}, "boundaries": {"default": "exact"}}


MAXWELL = {
    "equation": {
        "name": "linear",
        "variables": ["Ez", "Hx", "Hy"],
        "vectors": [["Hx", "Hy"]],
        "A": [[[0, 0, -1], [0, 0, 0], [-1, 0, 0]], [[0, 1, 0], [1, 0, 0], [0, 0, 0]]],
    },
    "define": {"w": "pi*sqrt(2)"},
    "mesh": box("tri", 4, False),
    "time": {"end": 1},
    "exact": {
        "Ez": "sin(pi*x)*sin(pi*y)*cos(w*t)",
        "Hx": "-pi/w*sin(pi*x)*cos(pi*y)*sin(w*t)",
        "Hy": "pi/w*cos(pi*x)*sin(pi*y)*sin(w*t)",
    },
}

LIGHT = 299792458


def light(speed=LIGHT, field=1e-6, **time):
    """A standing wave, in which E starts at zero and becomes `speed` times as large as B."""
    return {
        "equation": {"name": "linear", "variables": ["E", "B"], "A": [[[0, speed**2], [1, 0]]]},
        "mesh": box("line", 16),
        "time": {"end": 0.3 / speed, **time},
        "exact": {
            "B": f"{field}*cos(2*pi*x)*cos(2*pi*{speed}*t)",
            "E": f"{field * speed}*sin(2*pi*x)*sin(2*pi*{speed}*t)",
        },
    }


def viscous_channel(shape, cells, walls, degree=2, **scheme):
    """A manufactured flow of a gas between walls across the last axis, in which the viscosity follows Sutherland."""
    dim = DIMS[shape]
    *along, across = "xyz"[:dim]
    phase = " + ".join([*along, "3*t"])
    define = {"s": f"sin(2*pi*({phase}))", "k": f"cos(2*pi*({phase}))", "odd": f"sin(pi*{across})"}
    define |= {"even": f"cos(pi*{across})", "heat": "1 + 0.1*even*s", "mu": "0.003*T**1.5*1.4/(T + 0.4)"}
    profile = {"at rest": "odd", "slip": "even"}.get(walls, "(odd + even)")
    sliding = [f"{profile}*(0.3 + 0.1*s)", f"{profile}*0.2*k"][: dim - 1]
    moving = {"velocity": [*sliding, 0]}
    low, high = {
        "at rest": ("no_slip", {"no_slip": {"temperature": "heat"}}),
        "moving": ({"no_slip": moving}, {"no_slip": moving | {"temperature": "heat"}}),
        "heated": ({"no_slip": moving | {"heat_flux": f"0.2*n{across}*mu*3.5*2/0.72"}},) * 2,
        "slip": ("wall", "wall"),
    }[walls]
    if walls == "heated":
        define["heat"] += f" + 0.2*{across}"
    return {
        "equation": {"name": "navier_stokes", "viscosity": "mu", "gas_constant": 2},
        "define": define,
        "mesh": box(shape, cells) | {"periodic": along},
        "scheme": {"degree": degree, **scheme},
        "time": {"end": 0.05},
        "exact": {"rho": "1 + 0.1*even*k", **dict(zip("uvw", [*sliding, "0.2*odd*k"])), "T": "heat"},
        "source": "manufactured",
        "boundaries": {f"{across}min": low, f"{across}max": high},
    }
