"""A material that changes sharply within a cell gets a stable step, and a warning."""

import numpy as np
import pytest
from support.meshes import box
from support.waves import AIR, EPS0, MU0, ROCK, STEEL, WATER, at_rest, energy, equation

import pdg

PAIRS = {
    "steel in water": ("acoustics", WATER, STEEL, "p"),
    "air in water": ("acoustics", WATER, AIR, "p"),
    "soil in rock": ("elasticity", ROCK, (1700, 400, 120), "u"),
    "water in air": ("maxwell", (EPS0, MU0), (80 * EPS0, MU0), "Ez"),
}


def inclusion(pair, shape, fraction):
    name, host, guest, variable = PAIRS[pair]
    section = equation(name, [f"{a!r} + {b - a!r}*g" for a, b in zip(host, guest)])
    case = {"equation": section, "define": {"g": fraction}, "mesh": box(shape, 7, False, 0, 2), "time": {"end": 1}}
    initial = at_rest(equation(name, host), len(case["mesh"]["box"]["lower"])) | {variable: "exp(-((x - 1)/0.3)**2)"}
    return case | {"initial": initial, "boundaries": {"default": "wall"}}


@pytest.mark.parametrize(("pair", "shape"), [*((pair, "line") for pair in PAIRS), ("air in water", "tri")])
def test_the_default_step_is_stable_on_a_gridded_inclusion(pair, shape):
    dim = 1 + (shape == "tri")
    mask = np.zeros((200,) * dim)
    mask[(slice(97, 141),) * dim] = 1
    np.save("mask.npy", mask)
    case = inclusion(pair, shape, {"file": "mask.npy", "lower": [0] * dim, "upper": [2] * dim})
    with (
        pytest.warns(UserWarning, match="changes sharply within cells, as in one with a corner at"),
        pdg.Simulation(case) as sim,
    ):
        before = sim.integrate(energy(PAIRS[pair][0], dim))
        for _ in range(400):
            sim.step()
        assert sim.integrate(energy(PAIRS[pair][0], dim)) < 1.05 * before


def test_a_steep_tanh_gets_the_warning_too():
    with pytest.warns(UserWarning, match="changes sharply within cells.* first order at best"):
        pdg.Simulation(inclusion("steel in water", "line", "0.5 + 0.5*tanh((x - 1.03)/0.002)")).close()


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("fraction", ["0.5 + 0.4*sin(3*x)", "where(x < 8/7, 0, 1)"])
def test_a_smooth_material_or_a_jump_on_a_face_gets_none(fraction):
    pdg.Simulation(inclusion("steel in water", "line", fraction)).close()
