"""The exact solution of the Riemann problem for an ideal gas (Toro, Riemann Solvers, chapter 4)."""

import numpy as np
from scipy.optimize import brentq

GAMMA = 1.4

#: Density, velocity and pressure on the left and right of x = 0.5, and the end time.
TUBES = {
    "sod": ((1, 0, 1), (0.125, 0, 0.1), 0.2),
    "lax": ((0.445, 0.698, 3.528), (0.5, 0, 0.571), 0.13),
    "strong": ((1, 0, 1000), (1, 0, 0.01), 0.012),
    "vacuum": ((1, -2, 0.4), (1, 2, 0.4), 0.15),
}


def _velocity_change(pressure, state):
    rho, _, p = state
    if pressure > p:
        return (pressure - p) * np.sqrt(2 / ((GAMMA + 1) * rho) / (pressure + (GAMMA - 1) / (GAMMA + 1) * p))
    return 2 * np.sqrt(GAMMA * p / rho) / (GAMMA - 1) * ((pressure / p) ** ((GAMMA - 1) / (2 * GAMMA)) - 1)


def middle_state(left, right):
    """The pressure and the velocity between the two outer waves."""
    pressure = brentq(lambda p: _velocity_change(p, left) + _velocity_change(p, right) + right[1] - left[1], 1e-12, 1e6)
    return pressure, left[1] - _velocity_change(pressure, left)


def _left_of_contact(state, pressure, velocity, speed):
    rho, u, p = state
    c, ratio, mu = np.sqrt(GAMMA * p / rho), pressure / p, (GAMMA - 1) / (GAMMA + 1)
    if ratio > 1:
        shock = u - c * np.sqrt(((GAMMA + 1) * ratio + GAMMA - 1) / (2 * GAMMA))
        return np.where(speed < shock, rho, rho * (ratio + mu) / (mu * ratio + 1))
    fan = np.clip(speed, u - c, velocity - c * ratio ** ((GAMMA - 1) / (2 * GAMMA)))
    return rho * (2 / (GAMMA + 1) + mu / c * (u - fan)) ** (2 / (GAMMA - 1))


def density(left, right, speed):
    """The density at x/t = `speed`."""
    pressure, velocity = middle_state(left, right)
    mirrored = _left_of_contact((right[0], -right[1], right[2]), pressure, -velocity, -speed)
    return np.where(speed < velocity, _left_of_contact(left, pressure, velocity, speed), mirrored)
