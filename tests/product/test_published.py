"""Values that others have published, each from a code of their own."""

import numpy as np
import pytest
from support.cases import example
from support.meshes import box
from support.paths import DATA

import pdg


# M. Nawawra, github.com/MohammadNawawra2003/Discontinuous-Galerkin-Method-: P1 advection for one period.
@pytest.mark.parametrize(
    ("name", "cells", "l2"),
    [
        ("lagrange_sine", 10, 0.04002318),
        ("lagrange_sine", 80, 0.0004742414),
        ("lagrange_square", 5, 0.5674372),
        ("lagrange_square", 40, 0.2596954),
        ("legendre_sine", 5, 0.115202),
        ("legendre_sine", 40, 0.0010852),
        ("legendre_square", 5, 0.4538447),
        ("legendre_square", 80, 0.1793366),
        ("space_time", 10, 0.02288621),
        ("space_time", 40, 0.001092036),
    ],
)
def test_nawawra(solve, name, cells, l2):
    summary = solve(example(name), {"mesh.box.cells": cells, "output": None})
    assert summary["errors"]["u"]["l2"] == pytest.approx(l2, rel=1e-6)


# Shiqi He, github.com/ShiqiHe000/2d_DG_advaction_diffusion. The norm is the root of the plain sum over the nodes.
@pytest.mark.parametrize(("degree", "norm"), [(4, 0.0007230251416), (8, 1.7016031e-08)])
def test_he_cosine_wave(solve, degree, norm):
    solve(example("acoustic_wave"), {"scheme.degree": degree})
    snapshot = pdg.load("out")
    assert np.linalg.norm(snapshot.values["p"] - np.cos(snapshot.points[:, 0] - 2)) == pytest.approx(norm, rel=1e-5)


@pytest.mark.parametrize(
    ("lower", "cells", "degree", "name", "norm"),
    [
        (-1, 1, 8, "u", 0.635868605317459),
        pytest.param(-1, 1, 40, "u", 5.14053184870403e-05, marks=pytest.mark.slow),
        (0, 2, 10, "p", 0.0007642116486),
    ],
)
def test_he_gaussian_pulse(solve, lower, cells, degree, name, norm):
    changes = {"mesh": box("quad", cells, False, lower), "scheme.degree": degree, "output": None}
    solve(example("gaussian_pulse"), changes | {"time.integrator": "lserk33", "time.dt": 2e-4})
    snapshot = pdg.load("out")
    exact = np.exp(-100 * np.log(2) * ((snapshot.points.sum(axis=1) + 1.6) / 2**0.5 - 2) ** 2) / (
        2**0.5 if name == "u" else 1
    )
    assert np.linalg.norm(snapshot.values[name] - exact) == pytest.approx(norm, rel=1e-6)


# Regression values of Trixi.jl (github.com/trixi-framework/Trixi.jl, MIT). Its steps vary where ours are fixed, which
# is what the looser tolerances allow for.
@pytest.mark.parametrize(
    ("name", "tolerance", "expected"),
    [
        ("advection_2d", 1e-6, [8.311947673061856e-06]),
        ("advection_3d", 1e-6, [0.00016263963870641478]),
        ("mortars_2d", 1e-6, [0.0015188466707237375]),
        ("diffusion_2d", 1e-6, [4.0915532997994255e-06]),
        ("burgers_1d", 2e-6, [2.967470209082194e-05]),
        ("acoustics_2d", 1e-6, [0.00020601485381444888, 0.00013380483421751216, 0.0001338048342174503]),
        (
            "euler_source_2d",
            1e-6,
            [9.321181253186009e-07, 1.4181210743438511e-06, 1.4181210743487851e-06, 4.824553091276693e-06],
        ),
        ("euler_ranocha_2d", 2e-4, [0.061751715597716854, 0.05018223615408711, 0.05018989446443463, 0.225871559730513]),
    ],
)
def test_trixi(solve, name, tolerance, expected):
    summary = solve(DATA / "trixi" / f"{name}.yaml")
    found = [norms["l2"] / summary["volume"] ** 0.5 for norms in summary["errors"].values()]
    assert found == pytest.approx(expected, rel=tolerance)
