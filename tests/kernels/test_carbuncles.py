"""Fluxes that keep contacts sharp do not spoil strong shocks."""

import numpy as np
import pytest
from support.cases import bow_shock, euler, rippled_shock
from support.marks import slow_except
from support.measures import largest_error

import pdg


@pytest.mark.parametrize("flux", slow_except(["hllc"], ["hllc", "roe"]))
def test_a_plane_shock_stays_plane(solve, flux):
    solve(rippled_shock(100, 4, flux))
    values = pdg.load("out").values
    assert np.abs(values["rho_v"] / values["rho"]).max() < 0.01


SWINGS = pytest.mark.xfail(raises=AssertionError, reason="on triangles it swings, to 2.2% below at t = 0.9")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("shape", "cells", "since"), [("quad", 12, 0.6), ("tri", 8, 1.5), pytest.param("tri", 8, 0.6, marks=SWINGS)]
)
def test_the_stagnation_pressure_at_mach_20(solve, shape, cells, since):
    """Rayleigh's formula for a pitot tube gives 515.5 times the stream's. By t = 0.6 the stream has gone 12 radii."""
    solve(bow_shock("front.msh", shape, cells), {"time.end": 1.5})
    time, *_, rho, rho_u, rho_v, energy = np.loadtxt("out/probes.csv", delimiter=",", skiprows=1).T
    pressure = 0.4 * (energy - (rho_u**2 + rho_v**2) / (2 * rho))[time > since - 1e-9]
    assert time[-1] == 1.5 and pressure == pytest.approx(515.5, rel=0.02)


def test_a_contact_at_rest_keeps_its_flux(solve):
    case = euler("quad", 4, 0, shock_capturing=True, flux="hllc")
    assert largest_error(solve(case, {"exact": {"rho": "1 + 9*(x < 0.5)", "u": 0, "v": 0, "p": 1}})) < 1e-13
