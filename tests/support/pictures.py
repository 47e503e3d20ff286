"""Looking into pictures, and the flows that they are made of."""

from pathlib import Path

import numpy as np

from pdg.analysis.frames import frames
from pdg.analysis.plot_options import PlotOptions
from pdg.analysis.plots import figure_of
from pdg.analysis.sites import values_at
from support.meshes import DIMS, box


def newest(path="out"):
    return next(frames(Path(path), print, newest_first=True))


def figure(path="out", warn=print, **options):
    return figure_of(Path(path), PlotOptions(**options), warn)


def shown(frame, view, text):
    """A formula at the points of a view."""
    formula = frame.quantities.formula(text, on_boundary=view.sites[0].face is not None)
    return values_at(frame, view.sites, frame.quantities, [formula])[:, 0]


def curve(line):
    """The points (2, n) of a drawn line, without its gaps."""
    data = np.array(line.get_data())
    return data[:, np.isfinite(data).all(axis=0)]


def at_rest(mesh, dim, u, degree=2):
    """A field that stays as it is."""
    case = {"equation": {"name": "advection", "velocity": [0] * dim}, "mesh": mesh, "scheme": {"degree": degree}}
    return case | {"time": {"end": 0}, "initial": {"u": u}, "boundaries": {"default": "outflow"}}


def cavity(shape, degree=2, end=1, **scheme):
    """A gas under a sliding lid, on cells so few that it slips a little along the walls."""
    dim = DIMS[shape]
    return {
        "equation": {"name": "navier_stokes", "viscosity": 0.005},
        "mesh": box(shape, 3, False),
        "scheme": {"degree": degree, **scheme},
        "time": {"end": end},
        "initial": {"rho": 1, "p": 1, **dict.fromkeys("uvw"[:dim], 0)},
        "boundaries": {"ymax": {"no_slip": {"velocity": ["x*(1 - x)", 0, 0][:dim]}}, "default": "no_slip"},
        "output": {"forces": ["ymax"]},
    }


#: A field that stays as it is, while fine cells sweep across it.
SWEPT = at_rest(box("quad", 4, False), 2, "x**2 + y") | {
    "adapt": {"levels": 2, "watch": "exp(-400*(x - t)**2)", "every": 1},
    "time": {"end": 0.4, "dt": 0.1},
    "output": {"every": 0.2},
}
