"""Non-conservative products, in a case's own equation and in a script's."""

import numpy as np
import pytest
from support.measures import assert_same_solution, largest_error, orders
from support.meshes import box

import pdg
from pdg import maths

WATER = {
    "name": "custom",
    "variables": ["h", "hu"],
    "vectors": [["hu"]],
    "flux": {"h": ["hu"], "hu": ["hu**2/h"]},
    "product": {"hu": "9.81*h*dx(h + b)"},
    "wave_speed": "abs(hu/h) + sqrt(9.81*h)",
    "positive": ["h"],
}
BED = "0.3*sin(2*pi*x)**2 + 0.2*(x > 0.5)"
LAKE = {"mesh": box("line", 8, False), "time": {"end": 0.5}, "boundaries": {"default": "wall"}}


@pytest.mark.parametrize("shape", ["line", "tri", *(pytest.param(s, marks=pytest.mark.slow) for s in ("quad", "tet"))])
def test_order_of_transport_that_does_not_conserve(solve, shape):
    axes = "xyz"[: {"line": 1, "tet": 3}.get(shape, 2)]
    product = " + ".join(f"(1 + u/4 + sin(2*pi*{axis})/2)*d{axis}(u)" for axis in axes)
    case = {"equation": {"name": "custom", "variables": ["u"], "product": {"u": product}}, "mesh": box(shape, 6)}
    case |= {"exact": {"u": f"sin(2*pi*({' + '.join(axes)} - t))"}, "source": "manufactured", "time": {"end": 0.1}}
    cells = [4, 8] if shape == "tet" else [8, 16]
    assert orders(solve, case, "mesh.box.cells", cells, {"scheme.degree": 2}) == pytest.approx([3], abs=0.35)


@pytest.mark.parametrize("scheme", [{}, {"quadrature": "lobatto"}, {"shock_capturing": True}])
def test_a_flat_level_stays_flat_whether_the_bed_is_given_or_a_variable(solve, scheme):
    carried = WATER | {"variables": ["h", "hu", "b"], "flux": WATER["flux"] | {"b": [0]}}
    for case in (
        {"equation": WATER, "define": {"b": BED}, "exact": {"h": "1 - b", "hu": 0}},
        {"equation": carried, "exact": {"h": f"1 - ({BED})", "hu": 0, "b": BED}},
    ):
        assert solve(LAKE | case | {"scheme": scheme})["errors"]["hu"]["linf"] < 1e-12


def test_a_product_that_is_a_flux_moves_a_shock_as_the_flux_does(solve):
    case = {"mesh": box("line", 40, False), "scheme": {"shock_capturing": True}, "time": {"end": 0.15}}
    case |= {"initial": {"u": "1 + (x < 0.25)"}, "boundaries": {"default": "outflow"}}
    summary = solve(case | {"equation": {"name": "custom", "variables": ["u"], "product": {"u": "u*dx(u)"}}})
    assert summary["integrals"]["u"]["end"] == pytest.approx(1.25 + 0.15 * 1.5, rel=1e-6)


def test_sound_meets_another_medium(solve):
    section = {"name": "custom", "variables": ["p", "u"], "product": {"p": "Z*c*dx(u)", "u": "c/Z*dx(p)"}}
    pulse = "exp(-(({})/0.15)**2)".format
    define = {"c": "where(x < 0, 1, 2)", "Z": "where(x < 0, 1, 3)", "going": pulse("x/c - t + 0.9")}
    exact = {"p": "where(x < 0, going + back, 1.5*going)", "u": "where(x < 0, going - back, 0.5*going)"}
    case = {"equation": section | {"wave_speed": "c"}, "define": define | {"back": "0.5*" + pulse("-x - t + 0.9")}}
    case |= {"mesh": box("line", 80, False, -2, 2), "time": {"end": 1.1}, "exact": exact}
    assert largest_error(solve(case | {"boundaries": {"default": "exact"}})) < 2e-4


def test_a_scripts_class_has_products_and_coefficients(solve):
    @pdg.register
    class Water(pdg.Equation):
        name = "water"
        variables = ("h", "hu")
        vectors = (("hu",),)
        ground: float = pdg.coefficient(0.0, signed=True)

        def flux(self, q, n):
            return [q[1] * n[0], q[1] ** 2 / q[0] * n[0]]

        def product_variables(self, q):
            return [q[0] + self.ground]

        def nonconservative_product(self, q, gradient):
            return [0, 9.81 * q[0] * gradient[0][0]]

        def wave_speed(self, q, n):
            return abs(q[1] / q[0]) + maths.sqrt(9.81 * q[0])

    case = LAKE | {"define": {"b": BED}, "initial": {"h": "1 - b + x/50", "hu": 0}}
    assert_same_solution(
        solve, case | {"equation": WATER}, case | {"equation": {"name": "water", "ground": "b"}}, 1e-11
    )


@pytest.mark.parametrize(
    ("product", "text"),
    [
        ({"hu": "dx(h)**2"}, "must be linear in the derivatives"),
        ({"hu": "dx(dx(h))"}, "second derivatives"),
        ({"hu": "dy(h)"}, "an axis that a 1D mesh lacks"),
        ({"hu": "dx(h*t)"}, "must not depend on the time"),
        ({"hv": "dx(h)"}, "'hv' is not a variable"),
    ],
)
def test_a_bad_product_is_refused(solve, product, text):
    with pytest.raises(pdg.InputError, match=f"equation.product.*{text}"):
        solve(LAKE | {"equation": WATER | {"product": product}, "initial": {"h": 1, "hu": 0}})


@pytest.mark.parametrize("impedance", [3, 1e5])
def test_sound_gains_no_energy_at_any_contrast(impedance):
    section = {"name": "custom", "variables": ["p", "u"], "vectors": [["u"]], "wave_speed": "c"}
    case = LAKE | {"equation": section | {"product": {"p": "Z*c*dx(u)", "u": "c/Z*dx(p)"}}, "time": {"end": 30}}
    case |= {"define": {"c": "1 + (x > 0.5)", "Z": f"where(x < 0.5, 1, {impedance})"}}
    with pdg.Simulation(case | {"initial": {"p": "exp(-80*(x - 0.5)**2)", "u": 0}}) as sim:
        energies = [(sim.advance(time), sim.integrate("p**2/(Z*c) + Z/c*u**2"))[1] for time in range(31)]
    assert (np.diff(energies) < 0).all()


@pytest.mark.parametrize(
    ("shape", "quadrature"), [("line", "gauss"), pytest.param("quad", "lobatto", marks=pytest.mark.slow)]
)
def test_cg_keeps_its_order_with_a_product(solve, shape, quadrature):
    axes = "x" if shape == "line" else "xy"
    product = " + ".join(f"(1 + u/4)*d{axis}(u + u**3/9)" for axis in axes)
    case = {"equation": {"name": "custom", "variables": ["u"], "product": {"u": product}}, "mesh": box(shape, 6)}
    case |= {"exact": {"u": f"sin(2*pi*({' + '.join(axes)} - t))"}, "source": "manufactured", "time": {"end": 0.1}}
    scheme = {"scheme": {"method": "cg", "quadrature": quadrature}}
    assert orders(solve, case, "mesh.box.cells", [20, 40], scheme)[0] > 3.8


def test_cg_carries_a_simple_wave_over_a_flat_bed(solve):
    """Before it breaks, each depth moves at its own speed 3√(gh) − 2√g."""
    case = {"equation": {"name": "shallow_water", "bed": -1}, "mesh": box("line", 40), "scheme": {"method": "cg"}}
    initial = {"h": "1 + 0.1*sin(2*pi*x)", "u": "2*sqrt(9.81)*(sqrt(1 + 0.1*sin(2*pi*x)) - 1)"}
    solve(case | {"initial": initial, "time": {"end": 0.1}})
    start = np.linspace(0, 1, 50)
    depth = 1 + 0.1 * np.sin(2 * np.pi * start)
    reached = (start + 0.1 * np.sqrt(9.81) * (3 * np.sqrt(depth) - 2)) % 1
    np.testing.assert_allclose(pdg.load("out").sample(reached)["h"], depth, atol=1e-5)
