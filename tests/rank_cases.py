"""Cases that must give the same bits on any number of ranks. To run some on all ranks: rank_cases.py DIR NAME..."""

import sys
import warnings

from support.cases import advection, corner, driven_cavity, euler, example, gas, poisson, pulse, viscous_channel
from support.meshes import box, mesh_file
from support.waves import at_rest, equation

import pdg
from pdg.schemes import interleaving


def cases():
    disk, couette, dam = (example(name) | {"output": {}} for name in ("disk_mode", "couette", "dam_break"))
    short, probes = {"time": {"end": 0.03}}, {"output": {"every": 0.05, "probes": [[0.5, 0.5], [0.21, 0.9]]}}
    diffusive = {"name": "advection", "velocity": ["cos(t) + y", "x"], "diffusivity": 0.01}
    sector = pulse(mesh_file("sector_tri_3", refine=1), 2) | {"boundaries": {"walls": "outflow"}}
    mixed = pulse(mesh_file("mixed_41_binary", refine=1), 2)
    measures = {"sample_every": 0.01, "forces": ["ymin", "ymax"], "averages": {"from": 0.02, "of": {"w": "vorticity"}}}
    measures["integrals"] = {"swirl": "vorticity**2*x", "heat": {"of": "dy(T) + outflux(E)", "over": "ymax"}}
    water = {"name": "shallow_water", "bed": "x + 0.1*sin(5*y)", "manning": 0.03}
    stream = {"eta": "0.1 - 0.01*x", "u": 0.5, "v": 0}
    solid = equation("elasticity", (1, 1, 0), (2, 2, 1), "y > 0.5")
    glass = equation("maxwell", (1, 1), (2.25, 1), "x < 0.5") | {"conductivity": "y"}
    shots = [{"at": at, "strength": {"v": "ricker(t - 0.05, 10)"}} for at in ([0.5, 0.25], [0.31, 0.4])]
    return {
        "water that runs up a shore": pulse(box("tri", 5, False), 2, 2, 0.1)
        | {"equation": water, "initial": {"eta": "0.55 + 0.2*(x < 0.2)", "u": 0, "v": 0}},
        "a river that leaves between banks": pulse(box("tri", 4, False), 2, 2, 0.3)
        | {"equation": water | {"bed": "0.1*(y - 0.5)**2 - 0.01*x"}, "initial": stream}
        | {"boundaries": {"xmin": {"farfield": stream}, "xmax": "outflow", "default": "wall"}},
        "a needle that adapting finds": advection("tri", 2, 2, 1e-4)
        | {"exact": {"u": "max(0, 1 - ((x - 0.41)**2 + (y - 0.53)**2)/1e-6)"}, "adapt": {"levels": 9}},
        "point sources in a solid under a fluid": pulse(box("quad", 4, False), 2, 2)
        | {"equation": solid, "initial": at_rest(solid, 2), "point_sources": shots}
        | {"boundaries": {"ymax": "free_surface", "default": "absorbing"}}
        | probes,
        "light on glass": pulse(box("tri", 4, False), 2, 2)
        | {"equation": glass, "initial": at_rest(glass, 2) | {"Ez": "exp(-9*(x - 0.3)**2)", "Hz": "x*y"}},
        "an absorbing layer": pulse(box("quad", 12, False, -1, 2), 2, 3, 0.5)
        | {"absorbing_layer": {"width": 0.75}, "boundaries": None},
        "euler with the default step": euler("quad", [7, 5], flux="hllc") | probes,
        "lobatto hexes": euler("hex", 3, 2, quadrature="lobatto"),
        "tetrahedra": euler("tet", 2, 2, start="project"),
        "more ranks than cells": euler("quad", [2, 1]),
        "one cell": advection("line", 1, 5),
        "boundaries": example("gaussian_pulse") | {"mesh": box("tri", 5, False, -1), "time": {"end": 0.5}},
        "metis": disk | {"time": {"end": 0.2}} | probes,
        "metis and refinement": disk | short | {"mesh": disk["mesh"] | {"refine": 1}, "scheme": {"start": "project"}},
        "mixed cells": mixed | {"scheme": {"quadrature": "lobatto"}},
        "rotated sides and outflow": sector,
        "curved tetrahedra": pulse(mesh_file("sector_tet_3", refine=1), 3, 3, 0.03),
        "all four shapes": pulse(mesh_file("hybrid_2", refine=1), 3, 2, 0.03),
        "a linear system with a degree per cell": example("wave_equation") | {"output": {}},
        "navier-stokes": couette | short | {"mesh": box("tri", 3), "source": "manufactured"},
        "forces and averages": viscous_channel("tri", 10, "moving") | {"output": measures},
        "diffusion": sector | {"equation": diffusive, "initial": {"u": "x*y"}, "boundaries": {"walls": "wall"}} | short,
        "flux differencing": euler("quad", 5, flux="ranocha", volume_flux="ranocha"),
        "shock tube": example("sod") | {"mesh": box("line", 21, False), "output": {}},
        "dam break on mixed cells": dam
        | short
        | {"mesh": mixed["mesh"], "initial": {"h": "1 + (x < 0.8)", "hu": 0, "hv": 0}},
        "nearly dry": dam
        | short
        | {"mesh": box("tri", 5, False), "initial": {"h": "1e-4 + (x < 0.5)", "hu": 0, "hv": 0}},
        "pressure outlet": euler("quad", 1, end=0.03)
        | {"mesh": mesh_file("sector_quad_3"), "boundaries": {"walls": {"state": gas(2, "rho", "uv", "1 + nx/99")}}},
        "square wave": advection("tri", 5, shock_capturing=True) | {"exact": {"u": "0.2 < x + y < 0.9"}},
        "space-time": pulse(box("quad", 4, False), 2)
        | {"time": {"end": 0.4, "integrator": "space_time", "safety": 10}},
        "newton": euler("tri", 3, 1) | {"time": {"end": 0.1, "integrator": "backward_euler", "dt": 0.05}},
        "a steady shock": corner("tri", 2, degree=2) | {"time": {"steady": 1e-3, "check_stability": False}},
        "a steady closed box": driven_cavity("quad", 2, degree=2),
        "steady on mixed cells": poisson("quad", 1, degree=2) | {"mesh": mesh_file("mixed_41_binary")},
        "steady with more ranks than cells": poisson("line", 2),
        "continuous": advection("quad", [4, 3], 2, 0.02, method="cg"),
        "petrov-galerkin": advection("line", 7, 1, method="petrov_galerkin"),
        "a shock that adapts": example("adaptive_shocks") | {"adapt": {"levels": 2}, "time": {"end": 0.03}} | probes,
        "mortars on rotated sides": sector
        | {"mesh": mesh_file("sector_tri_3", refine_where="x > y + 0.5"), "scheme": {"degree": "2 + (y > 0.6)"}},
        "tetrahedra that adapt": pulse(box("tet", 2, False), 3, 2, 0.03) | {"adapt": {"levels": 1, "every": 2}},
        "single precision": mixed | {"scheme": {"precision": "single"}},
        "a viscous flow in single precision": viscous_channel("quad", 9, "moving", precision="single")
        | {"output": measures},
        "a viscous flow that adapts": viscous_channel("quad", 3, "moving")
        | {"adapt": {"levels": 2, "watch": "exp(-40*(x - 9*t)**2)", "every": 4}, "output": measures},
    }


if __name__ == "__main__":
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", "the gas slips along")  # as it does in a closed box of four cells
    interleaving._TURN = 1  # so that even these small meshes take many turns
    every_case = cases()
    for name in sys.argv[2:]:
        pdg.run(every_case[name], output=f"{sys.argv[1]}/{name}")
