"""The order of diffusion's two passes changes no bit."""

import pytest
from support.cases import gas
from support.meshes import box, mesh_file

import pdg


@pytest.mark.parametrize(
    ("mesh", "scheme"),
    [
        (box("quad", 16), {"quadrature": "lobatto", "shock_capturing": True}),
        pytest.param(box("tri", 20, False), {}, marks=pytest.mark.slow),
        (mesh_file("mixed_41_binary", refine=2), {}),
        pytest.param(mesh_file("sector_quad_2", refine=4), {}, marks=pytest.mark.slow),
    ],
)
def test_turns_of_one_batch_give_the_bits_of_one_turn(monkeypatch, mesh, scheme):
    """Some batches must share a slot. Those with a cell at a boundary cannot, so the meshes are large for 8 lanes."""
    case = {"equation": {"name": "navier_stokes", "viscosity": "0.01*(1 + (x*x + y*y < 1e-9))"}, "mesh": mesh}
    case |= {"scheme": scheme | {"degree": 2}, "time": {"end": 1}, "initial": gas(2, "1 + x*y", ["y", "-x"], "9 + x")}
    case |= {"boundaries": {"default": "no_slip"}, "output": {"forces": "walls"} if "sector" in str(mesh) else {}}

    def run():
        with pdg.Simulation(case) as sim:
            for _ in range(3):
                sim.step()
                measures = sim.summary()["measures"]
            turns = sim._solver.discretisation.operator.diffusion.turns
            shared = sum(len(own.slots) - 1 - int(own.slots.max()) for own in turns)
            return shared, (measures, [values.tobytes() for values in sim.values.values()])

    monkeypatch.setattr("pdg.schemes.interleaving._TURN", 2**40)
    _, expected = run()
    monkeypatch.setattr("pdg.schemes.interleaving._TURN", 1)
    shared, found = run()
    assert shared > 0 and found == expected
