"""Conditions that do not fit the mesh or the equation are refused."""

import re
import warnings

import jsonschema
import pytest
from support.cases import euler, example, gas, pulse
from support.measures import refusal
from support.meshes import box, mesh_file

import pdg
from pdg.case.json_schema import json_schema


@pytest.mark.parametrize(
    ("boundaries", "message"),
    [
        ({"floor": "wall"}, "the boundary '700' has no condition"),
        ({"default": "wall", "flor": "wall"}, "Did you mean 'floor'? Valid: "),
        ({"default": "wall", "seam": "wall"}, "'seam' lies inside the mesh"),
        ({"default": "wall", "left": "wall"}, "'left' is periodic"),
        ({"default": "wall", "floor": "wall", "half floor": "outflow"}, "in both 'floor' and 'half floor'"),
    ],
)
def test_refused_boundaries(solve, boundaries, message):
    assert message in refusal(solve, mesh_file("mixed_41_ascii"), boundaries)


def test_a_no_slip_wall_without_diffusion_is_never_a_slip_wall_in_silence(solve):
    walls = {"mesh": box("quad", 2, False), "boundaries": {"default": {"wall": gas(2, "rho", [0, 0], "p")}}}
    with pytest.raises(pdg.InputError, match="boundaries.default.wall: .* the flow would slip"):
        solve(euler("quad", 2) | walls)
    at_rest = {"wall": {"rho": "rho", "rho_u": 0, "rho_v": 0, "E": "E"}}
    with pytest.warns(UserWarning, match="boundaries.default.wall has no effect"):
        solve(
            example("couette"), {"define.mu": 0, "define.density": 1, "boundaries.default": at_rest, "time.end": 0.01}
        )


@pytest.fixture
def with_an_inlet():
    @pdg.boundary_condition("acoustics")
    def inlet(equation, face, pressure, direction: list, gain: float = 1.0, broken: float = 0):
        """A given pressure and direction."""
        values = [gain * pressure, *direction]
        return [face.condition(exterior=values), values, None][int(broken)] or face.condition(exterior=values[1:])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("inlet", r"boundaries.default: inlet needs values. Write {inlet: {pressure: ..., direction: ...}}"),
        ("inlt", r"Valid: wall, outflow, absorbing, {state: ...}, free_surface, {inlet: ...}"),
        ({"inlt": {}}, "Did you mean 'inlet'"),
        ({"inlet": 3}, "expected 'key: value' pairs, not '3'. Valid: pressure, direction"),
        ({"inlet": {"pressure": 1}}, "default.inlet.direction: this key is missing"),
        ({"inlet": {"presure": 1}}, "Did you mean 'pressure'"),
        ({"inlet": {"pressure": "nz", "direction": [0, 0]}}, "inlet.pressure: this uses nz, but the mesh is 2D"),
        ({"inlet": {"pressure": 1, "direction": [0]}}, "give 2 components, not 1"),
        ({"inlet": {"pressure": 1, "direction": [0, 0], "gain": "t"}}, "inlet.gain: 't' must be a constant"),
        ({"inlet": {"pressure": "log(x - 2)", "direction": [0, 0]}}, "at the start, p is not finite at"),
        ({"inlet": {"pressure": 1, "direction": [0, 0], "broken": 1}}, "must end with `return face.condition"),
        ({"inlet": {"pressure": 1, "direction": [0, 0], "broken": 2}}, "`exterior` gives 2 values for 3 variables"),
    ],
)
def test_a_signature_gives_the_keys_and_their_refusals(solve, with_an_inlet, given, message):
    with pytest.raises(pdg.InputError, match=message):
        solve(pulse(box("quad", 2, False), 2) | {"boundaries": {"default": given}})


def test_a_signature_gives_the_schema(with_an_inlet):
    validator, case = jsonschema.Draft202012Validator(json_schema()), pulse(box("quad", 2, False), 2)
    given = [{"pressure": "sin(t)", "direction": [1, 0]}, {"pressure": 1}, {"pressure": 1, "direction": [1], "x": 1}]
    assert [validator.is_valid(case | {"boundaries": {"a": {"inlet": keys}}}) for keys in given] == [True, False, False]


def test_a_layer_over_a_free_surface_by_default_gets_a_warning(solve):
    case = pulse(box("quad", 8, False), 2, 1, 0) | {"boundaries": {"ymax": "free_surface"}}
    with pytest.warns(UserWarning, match="swallows the waves at the free surface 'ymax'"):
        solve(case | {"absorbing_layer": {"width": 0.25}})
    with warnings.catch_warnings(action="error"):
        solve(case | {"absorbing_layer": {"width": 0.25, "sides": ["xmin", "xmax", "ymin"]}})


@pytest.mark.parametrize("boundaries", [{}, {"default": "nonsense"}, {"default": {"nonsense": {}}}, {"default": {}}])
@pytest.mark.parametrize(
    ("equation", "initial", "offered"),
    [
        ("euler", gas(1, 1, [0], 1), "wall outflow state farfield inlet outlet"),
        ("acoustics", {"p": 0, "u": 0}, "wall outflow absorbing state free_surface"),
        ({"name": "burgers"}, {"u": 0}, "wall outflow state flux"),
        (
            {"name": "linear", "variables": ["a", "b"], "A": [[0, 1], [1, 0]]},
            {"a": 0, "b": 0},
            "outflow absorbing state",
        ),
    ],
)
def test_a_message_offers_only_the_conditions_that_the_case_can_have(solve, boundaries, equation, initial, offered):
    case = {"equation": equation, "mesh": box("line", 2, False), "time": {"end": 0}, "boundaries": boundaries}
    for section, more in (("initial", []), ("exact", ["exact"])):
        with pytest.raises(pdg.InputError) as error:
            solve(case | {section: initial})
        listed = re.search(r"(?:Valid:|Give one of) (.*?)(, by name|\.$)", str(error.value))[1]
        assert set(re.findall(r"\w+", listed)) == {*offered.split(), *more}
