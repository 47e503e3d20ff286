"""What must hold for any case. `--draws N` and `--first-draw SEED` say which are drawn: see `draws`."""

import json
import os
import random
import re
import shutil
import traceback
import warnings
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest
from draws.cases import PLAIN, Draw, is_tried_in_single
from draws.equations import LAWS, Units
from driving import replace_discretisation
from support.outputs import solution_bytes
from support.paths import ROOT
from support.processes import launch_unlike

import pdg
from pdg.case.load import load_case
from pdg.case.problem import Problem
from pdg.equations import EQUATIONS
from pdg.jit import LANES

#: Of a variable's unit, for a mesh near the origin. An implicit solve may stop at 1e-9.
ROUNDING, SOLVED = 1e-11, 1e-8
#: At 10⁶ a coordinate is rounded to 1e-10, which is 1e-9 of the smallest cells.
MOVED = 1e-7
#: The same for single precision, over a few dozen steps.
SINGLE = 1e-4


def pytest_generate_tests(metafunc):
    if "seeds" in metafunc.fixturenames:
        first = metafunc.config.getoption("first_draw")
        seeds = range(first, first + metafunc.config.getoption("draws"))
        together = 8 if len(seeds) < 100 else 25  # which share one start of MPI
        groups = [seeds[k : k + together] for k in range(0, len(seeds), together)]
        metafunc.parametrize("seeds", groups, ids=lambda group: f"{group[0]}-{group[-1]}")


@dataclass
class Outcome:
    verdict: list  # the refusal or the warnings, without their numbers
    summary: dict = None
    values: np.ndarray = None  # (variables, nodes), each over its unit


def run(draw, output, restart=False):
    def without_numbers(text):
        return re.sub(r"-?\d+(\.\d+)?(e[-+]?\d+)?", "", str(text))

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            summary = pdg.run(draw.case, output=output, restart=restart).summary
        except pdg.InputError as error:
            assert error.key and error.cause.endswith("."), f"an unclear refusal: {error}"
            return Outcome([without_numbers(error)])
    assert all(warning.category is UserWarning for warning in caught), [str(warning.message) for warning in caught]
    return Outcome([without_numbers(warning.message) for warning in caught], summary, values_of(draw, output))


def values_of(draw, path):
    values = pdg.load(path).values
    return np.array([values[name] / unit for name, unit in draw.variable_units.items()])


def record(folder):
    """All of a run that must be the same bits."""
    summary = json.loads((folder / "summary.json").read_text())
    tables = [path.read_text() for path in sorted(folder.glob("*.csv"))]
    return (
        solution_bytes(folder),
        tables,
        [summary[key] for key in ("steps", "stages", "errors", "integrals", "measures")],
    )


def blows_up_by_itself(draw, folder):
    """A rough nonlinear flow may, unless captured and damped. Then the remedy named helps, and no smaller step."""
    captured, physics = draw.case["scheme"]["shock_capturing"], Problem(load_case(draw.case), draw.grid.shapes).physics
    if physics.linear or (captured is True and physics.dissipation):
        return False
    remedy = {"scheme.shock_capturing": True, "scheme.method": "dg", "scheme.flux": None, "scheme.alpha": None}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        pdg.run(draw.case, remedy | {"time.integrator": None, "time.safety": 0.9}, folder / "captured")
        try:
            pdg.run(draw.case, {"time.integrator": None, "time.safety": 0.1}, folder / "small steps")
        except pdg.RunError as error:
            return ("set scheme.shock_capturing" if physics.dissipation else "set scheme.flux") in str(error)
    return False


def drive_by_hand(draw, output):
    with warnings.catch_warnings(action="ignore"), pdg.Simulation(draw.case, output=output) as sim:
        sim.set({name: 1.3 * values for name, values in sim.values.items()})
        sim.set(draw.case["initial"])
        while sim.time < draw.case["time"]["end"]:
            sim.step()
            if sim.steps == 2:
                replace_discretisation(sim)


def check_single(seed, double, others):
    """It gives the answer of double precision, in any units and at any place, unless it says that it may not."""
    folder = Path(str(seed))

    def in_single(name, units=PLAIN, restart=False):
        draw = Draw(seed, folder / f"mesh of {name}", units).in_single()
        try:
            found = run(draw, folder / name, restart)
        except pdg.RunError as error:
            assert units is not PLAIN and "precision: double" in str(error), name
            return None
        if found.summary and not any("precision: double" in said for said in found.verdict):
            if draw.case["adapt"] and found.values.shape != double.values.shape:  # rounding has tipped a cell's level
                return found
            assert np.abs(found.values - double.values).max() < SINGLE * max(1, np.abs(double.values).max()), name
        return found

    if not in_single("single").summary:
        return
    assert record(folder / "single on ranks") == record(folder / "single"), "single on other ranks and lanes"
    in_single("single on ranks", restart=folder / "single on ranks" / "snapshot_00001.h5")
    assert record(folder / "single on ranks") == record(folder / "single"), "a restart in single"
    for name, (units, _) in others.items():
        in_single(f"single, {name}", units)


def check(seed):
    """Returns whether the case has run."""
    folder = Path(str(seed))
    draw = Draw(seed, folder)
    try:
        plain = run(draw, folder / "plain")
    except pdg.RunError:
        if not blows_up_by_itself(draw, folder):
            raise
        return False
    rounding = SOLVED if draw.case["time"]["integrator"] in ("space_time", "backward_euler") else ROUNDING

    chance = random.Random(seed)
    length, time, *variables = (2.0 ** chance.randint(-40, 40) for _ in range(4))
    others = {"rescaled": (Units(0.0, length, time, tuple(variables)), rounding)}
    is_unstable = any("cannot keep its shore" in said for said in plain.verdict)  # so it magnifies any rounding
    if not draw.is_literal and not is_unstable:
        others["moved"] = replace(PLAIN, origin=1e6), MOVED
    for name, (units, tolerance) in others.items():
        other = run(Draw(seed, folder / name, units), folder / name)
        assert other.verdict == plain.verdict, name
        if plain.summary:
            assert other.summary["steps"] == plain.summary["steps"], name
            assert np.abs(other.values - plain.values).max() < tolerance * max(1, np.abs(plain.values).max()), name
    if not plain.summary:
        assert not list(folder.glob("ranks/*.h5")), "refused on one rank only"
        return False

    for name in draw.conserved:
        integral, size = plain.summary["integrals"][name], plain.summary["volume"] * draw.variable_units[name]
        assert abs(integral["end"] - integral["start"]) < rounding * size, f"conservation of {name}"

    assert record(folder / "ranks") == record(folder / "plain"), "other ranks and lanes"
    shutil.copytree(folder / "ranks", folder / "restarted")
    run(draw, folder / "restarted", folder / "restarted" / "snapshot_00001.h5")
    assert record(folder / "restarted") == record(folder / "plain"), "restart"

    drive_by_hand(draw, folder / "by hand")
    assert record(folder / "by hand") == record(folder / "plain"), "set, stepped by hand and discretised again"

    if is_tried_in_single(seed) and not is_unstable:
        check_single(seed, plain, others)

    still = Draw(seed, folder / "steady", steady=True)  # which may have a scheme that the first is refused
    if still.has_steady_state:
        steady = run(still, folder / "steady")
        start = values_of(draw, folder / "steady" / "snapshot_00000.h5")
        assert np.abs(steady.values - start).max() < rounding * max(1, np.abs(start).max()), "steady state"
    return True


@pytest.mark.timeout(600)
def test_a_drawn_case_is_refused_or_keeps_every_promise(seeds, monkeypatch):
    """It conserves and keeps a steady state. Ranks, lanes, restarts, scripts, units and origin change nothing."""
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    turn = seeds[0] // len(seeds)
    lanes = [[width for width in (2, 4, 8) if width != LANES][turn % 2], *[LANES] * (2 if turn % 3 == 0 else 1)]
    done = launch_unlike(lanes, ".", *seeds, program=("-m", "draws.cases"), timeout=400)
    failures = [done.stderr[-3000:]] if done.returncode else []
    have_run = 0
    for seed in seeds:
        try:
            have_run += check(seed)
        except Exception:
            case = json.dumps(Draw(seed, str(seed)).case)
            failures.append(f"--first-draw {seed} --draws 1 fails:\n{case}\n{traceback.format_exc(limit=-2)[:1500]}")
    if failures:
        pytest.fail("\n\n".join(failures), pytrace=False)
    assert len(seeds) < 8 or 2 * have_run > len(seeds), "most draws must run, and not be refused"


def steady_draw(seed, folder, units=PLAIN):
    """The drawn equation, mesh and scheme, with its data held as it is at the start."""
    draw = Draw(seed, folder, units)
    case = draw.case | {"time": {"steady": 1e-10, "max_steps": 25}, "absorbing_layer": None, "adapt": None}
    case["define"]["S"] = 0.02
    draw.case = case | {"output": {"probes": case["output"]["probes"], "every": 2}}
    return draw


def check_steady(seed):
    """A search may fail, since few draws have a steady state. But it must then say so, and keep its promises too."""
    folder = Path(str(seed))

    def search(name, units=PLAIN, restart=False):
        try:
            return run(steady_draw(seed, folder / name, units), folder / name, restart).summary
        except pdg.RunError as error:
            assert "no steady state" in str(error)
            return json.loads((folder / name / "summary.json").read_text())

    if not (summary := search("plain")):
        return
    draw, values = steady_draw(seed, folder), values_of(steady_draw(seed, folder), folder / "plain")
    for name in draw.conserved:
        integral, size = summary["integrals"][name], summary["volume"] * draw.variable_units[name]
        assert abs(integral["end"] - integral["start"]) < SOLVED * size * np.abs(values).max(), f"the total of {name}"
    if summary["steps"] > 2:
        shutil.copytree(folder / "plain", folder / "restarted")
        search("restarted", restart=folder / "restarted" / "snapshot_00001.h5")
        assert record(folder / "restarted") == record(folder / "plain"), "restart"
    if summary["converged"]:
        chance = random.Random(seed)
        length, time, *variables = (2.0 ** chance.randint(-40, 40) for _ in range(4))
        units = Units(0.0, length, time, tuple(variables))
        assert search("rescaled", units)["converged"]
        other = values_of(steady_draw(seed, folder / "rescaled", units), folder / "rescaled")
        assert np.abs(other - values).max() < 1e-5 * max(1, np.abs(values).max()), "rescaled"


@pytest.mark.timeout(600)
def test_the_search_for_a_steady_state_keeps_its_promises(seeds):
    """For one seed in sixteen."""
    for seed in (seed for seed in seeds if seed % 16 == 4):
        try:
            check_steady(seed)
        except Exception:
            case = json.dumps(steady_draw(seed, str(seed)).case)
            pytest.fail(f"--first-draw {seed} --draws 1 fails:\n{case}\n{traceback.format_exc(limit=-2)}", False)


def test_every_equation_is_drawn():
    assert set(LAWS) == set(EQUATIONS)
