"""Sources at points give Green's function, wherever in a cell they lie."""

import numpy as np
import pytest
from support.meshes import DIMS, box, mesh_file, write_msh
from support.outputs import series
from support.waves import AIR, EPS0, MU0, WATER, at_rest, equation, green

import pdg


@pytest.mark.parametrize(
    ("shape", "at"),
    [
        *(("quad", at) for at in ([0, 0], [0, 13], [7, 13])),
        ("tri", [0, 0]),
        *(pytest.param("tri", at, marks=pytest.mark.slow) for at in ([0, 13], [7, 13])),
        pytest.param("hex", [7, 13, 21], marks=pytest.mark.slow),
        pytest.param("hex", [0, 0, 0], marks=pytest.mark.slow),
        pytest.param("tet", [0, 0, 0], marks=pytest.mark.slow),
        pytest.param("tet", [7, 13, 21], marks=pytest.mark.slow),
    ],
)
def test_a_source_in_water_is_within_a_percent_of_greens_function(solve, shape, at):
    """On a vertex, on a face and inside a cell, far from the origin. The peak's wavelength is four cells."""
    dim, far, frequency, delay = DIMS[shape], 1e6, 7.5, 0.16
    section, half = equation("acoustics", WATER), 350
    probes = [[far + x for x in point[:dim]] for point in ([140, 35, -20], [-90, -110, 60])]
    solve(
        {
            "equation": section,
            "mesh": box(shape, 2 * half // 50, False, far - half, far + half),
            "scheme": {"degree": 4},
            "time": {"end": 0.37},
            "initial": at_rest(section, dim),
            "point_sources": {"at": [far + x for x in at], "strength": {"p": f"ricker(t - {delay}, {frequency})"}},
            "boundaries": {"default": "absorbing"},
            "output": {"probes": probes, "sample_every": 0.004, "snapshots": False},
        }
    )
    table = series("out", "probes.csv")
    for probe, column in zip(probes, [name for name in table if name.startswith("p(")], strict=True):
        exact = green(dim, np.linalg.norm(np.subtract(probe, far) - at), table["time"] - delay, WATER[1], frequency)
        assert np.abs(table[column] - exact).max() < 0.01 * np.abs(exact).max()


@pytest.mark.parametrize(
    ("scheme", "integrator"),
    [({}, "space_time"), ({"quadrature": "lobatto"}, "lserk54"), ({"degree": 0}, "rk4"), ({"method": "cg"}, "lserk54")],
)
def test_sources_add_their_strengths_to_the_integral(solve, scheme, integrator):
    """On curved cells, with several in one cell, and one on the boundary."""
    case = {"equation": {"name": "advection", "velocity": [0, 0]}, "mesh": mesh_file("sector_quad_3"), "scheme": scheme}
    case |= {"time": {"end": 1, "dt": 0.25, "integrator": integrator}, "initial": {"u": 0}}
    with pdg.Simulation(case | {"boundaries": {"default": "wall"}}) as sim:
        x, y = sim.points[0].tolist()
    sources = [([x, y], "2*t"), ([x, y], "x"), ([1.5, 0], 4)]
    case["point_sources"] = [{"at": at, "strength": {"u": strength}} for at, strength in sources]
    summary = solve(case | {"boundaries": {"default": "wall"}})
    assert summary["integrals"]["u"]["end"] == pytest.approx(5 + x, rel=1e-9)


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ({"at": [2], "strength": {"p": 1}}, r"point_sources\[0\].at: the point \(?2\)? lies outside the mesh"),
        ({"at": [0.5, 0.5], "strength": {"p": 1}}, "at: the mesh is 1D"),
        ({"at": [0.5], "strength": {"q": 1}}, "unknown variable 'q'"),
        ({"at": [0.5], "strength": {"p": "u"}}, "unknown name 'u'"),
        ({"at": [0.5], "strength": {"p": "sqrt(0.5 - t)"}}, r"strength: at t = 0\.\d+, it is not finite"),
    ],
)
def test_a_bad_source_is_refused(solve, source, text):
    case = {"equation": "acoustics", "mesh": box("line", 4), "time": {"end": 1}, "initial": {"p": 0, "u": 0}}
    with pytest.raises(pdg.InputError, match=text):
        solve(case | {"point_sources": [source]})


def speaker(strength, at=0.0, where="x < 0"):
    """A source in a tube of water and air, and the pressure that it has left in the closed tube."""
    case = {"equation": equation("acoustics", WATER, AIR, where), "mesh": box("line", 8, False, -2, 2)}
    case |= {"time": {"end": 1e-3}, "initial": {"p": 0, "u": 0}, "boundaries": {"default": "wall"}}
    case["point_sources"] = [{"at": [at], "strength": {"p": strength}}]
    return case | {"output": {"integrals": {"volume": "p/(density*speed**2)"}}}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("where", ["x < 0", "x <= 0"])
@pytest.mark.parametrize("at", [0, -1e-9, 1e-9, 0.3])
def test_a_flow_on_a_face_between_materials_injects_its_volume(solve, at, where):
    assert solve(speaker("2e-3*density*speed**2", at, where))["measures"]["volume"] == pytest.approx(2e-6, rel=1e-9)


def test_a_flow_between_water_and_air_raises_the_pressure_of_both_impedances_in_parallel():
    case = speaker("ricker(t - 6e-3, 200)*density*speed**2") | {"boundaries": {"default": "absorbing"}}
    with pdg.Simulation(case, {"time.end": 6e-3 + 1.2 / 1500, "scheme.degree": 4}) as sim:
        sim.advance()
        assert sim.sample([[-1.2]])["p"][0] == pytest.approx(1 / (1 / 1.5e6 + 1 / 408), rel=0.01)


def test_a_source_that_means_another_flow_on_each_side_gets_a_warning(solve):
    with pytest.warns(UserWarning, match=r"point_sources\[0\] lies on a face between materials"):
        solve(speaker(1))


@pytest.mark.filterwarnings("error")
def test_a_current_on_a_vertex_between_regions_leaves_its_charge(solve):
    points = np.indices((3, 3)).reshape(2, -1).T * 0.1
    cells = [(3, [k, k + 3, k + 4, k + 1]) for k in (0, 1, 3, 4)]
    mesh = write_msh("board.msh", points, cells, names={(2, 1): "glass", (2, 2): "air"}, regions=[1, 2, 2, 2])
    section = {"name": "maxwell", "permittivity": {"regions": {"glass": 7 * EPS0, "air": EPS0}}, "permeability": MU0}
    case = {"equation": section, "mesh": mesh, "time": {"end": 1e-9}, "boundaries": {"default": "magnetic_wall"}}
    case |= {"initial": at_rest(equation("maxwell", (EPS0, MU0)), 2), "output": {"integrals": {"q": "permittivity*Ez"}}}
    case["point_sources"] = [{"at": [0.1, 0.1], "strength": {"Ez": "3/permittivity"}}]
    assert solve(case)["measures"]["q"] == pytest.approx(3e-9, rel=1e-9)
