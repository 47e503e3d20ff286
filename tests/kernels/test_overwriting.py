"""No cell reads a trace that is a stage ahead."""

import numpy as np
import pytest
from support.measures import drift
from support.meshes import mesh_file
from support.outputs import solution_bytes

import pdg
from pdg import jit
from pdg.jit import LANES
from pdg.kernels.overwriting import Turns, overwritten, turns


@pytest.mark.parametrize("name", ["sector_tri_2", "sector_tet_2"])
def test_a_scalar_across_rotated_sides_reads_no_trace_that_is_a_stage_ahead(monkeypatch, name):
    dim = 2 + ("tet" in name)
    case = {"equation": {"name": "advection", "velocity": ["y", "-x", 0][:dim]}, "mesh": mesh_file(name, refine=1)}
    case |= {"time": {"end": 0.02}, "initial": {"u": "x*y"}, "boundaries": {"walls": "wall"}}
    pdg.run(case, output="small")
    monkeypatch.setattr("pdg.kernels.caching._WINDOW", 1)
    assert drift(pdg.run(case, output="large").summary) < 1e-14
    assert solution_bytes("large") == solution_bytes("small")


@pytest.mark.parametrize("lag", [1, 2, 9])
def test_the_rule_foresees_exactly_which_traces_a_stage_has_overwritten(lag):
    """A kernel marks traces in the order in which a stage stores them, and notes at each turn which are marked."""
    sizes, early = [7, 4], [5, 1]  # the batches of two blocks
    total = sum(sizes)
    own, everyones = jit.Argument("own marks", "batch lane"), jit.Argument("all marks", "mark lane")
    notes = jit.Argument("notes", "batch mark lane")

    def turn(batch):
        jit.argument(notes)[batch] = jit.argument(everyones)
        for due in jit.trailing(batch, lag):
            jit.argument(own)[due] = 1.0

    kernel, marks, seen = jit.Kernel(turn, {"mark": total}), np.zeros((total, LANES)), np.zeros((total, total, LANES))
    spans = [slice(0, sizes[0]), slice(sizes[0], total)]
    for late in (False, True):
        for span, size, first_late in zip(spans, sizes, early):
            part = range(first_late, size) if late else range(first_late)
            kernel.bind({own: marks[span], everyones: marks, notes: seen[span]}, size, part)()

    call, batch = np.hstack([turns(size * LANES, early[k], k, 2, LANES) for k, size in enumerate(sizes)])[:, ::LANES]
    assert marks.all()
    assert (overwritten(Turns(call[:, None], batch[:, None]), Turns(call, batch), lag) == seen[:, :, 0]).all()
