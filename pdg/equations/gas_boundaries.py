"""The open boundaries of a gas. Each gives the waves that enter, and takes those that leave from inside.

Along the outward normal, p + ρc v_n travels at v_n + c, and p − ρc v_n at v_n − c. The entropy and the velocity along
the boundary travel with the gas.
"""

from pdg.equations.boundaries import Condition, Face, boundary_condition
from pdg.equations.euler import STILL, Euler
from pdg.formulas.graph import ZERO, Expr, Vector
from pdg.maths import dot, maximum, minimum, sqrt, where


@boundary_condition(Euler)
def farfield(equation: Euler, face: Face, state: Vector) -> Condition:
    """Incoming characteristics from this state, and outgoing ones from inside."""
    (rho, v, p), (rho_far, v_far, p_far), n = equation.gas(face.state), equation.gas(state), face.normal
    change = [far - own for far, own in zip(v_far, v)]
    c = 0.5 * (equation.sound_speed(face.state) + equation.sound_speed(state))
    v_n, impedance = 0.5 * (dot(v, n) + dot(v_far, n)), 0.5 * (rho + rho_far) * c

    # The pressure that each acoustic wave brings in, and the share that comes in of what moves with the gas.
    slow = (v_n - c < 0) * 0.5 * (p_far - p - impedance * dot(change, n))
    fast = (v_n + c < 0) * 0.5 * (p_far - p + impedance * dot(change, n))
    inward = 0.5 - 0.5 * maximum(-1, minimum(1, v_n / (STILL * c)))

    density = rho + (slow + fast) / c**2 + inward * (rho_far - rho - (p_far - p) / c**2)
    across = (fast - slow) / impedance - inward * dot(change, n)
    velocity = [own + inward * delta + across * component for own, delta, component in zip(v, change, n)]
    beyond = equation.from_primitives([density, *velocity, p + slow + fast])
    valid = (density > 0) * (p + slow + fast > 0)  # which fails where the two states are too far apart for small waves
    return face.condition(
        exterior=[where(valid, a, b) for a, b in zip(beyond, state)],
        diffusive_flux=[0] * len(state),
        requires={"the far field's density or pressure is not positive": (rho_far > 0) * (p_far > 0)},
    )


@boundary_condition(Euler)
def inlet(
    equation: Euler, face: Face, total_pressure: Expr, total_temperature: Expr, direction: list[Expr] | None = None
) -> Condition:
    """Subsonic inflow from a reservoir, by default at right angles to the boundary."""
    n, half = face.normal, 0.5 * (equation.gamma - 1)
    way = [component / sqrt(dot(direction, direction)) for component in direction] if direction else [-a for a in n]
    inward = -dot(way, n)

    # The speed V keeps the outgoing invariant c − half × inward × V, and the total enthalpy: c² + half × V² = c₀².
    # Inside, c is that of the reservoir's gas at the pressure there, so that gas of another entropy sends no wave.
    _, v, inside = equation.gas(face.state)
    at_rest = equation.gamma * equation.gas_constant * total_temperature  # c₀²
    invariant = sqrt(at_rest) * (inside / total_pressure) ** (half / equation.gamma) + half * dot(v, n)
    a, b = half * (1 + half * inward**2), half * inward * invariant
    root = (sqrt(maximum(b * b + a * (at_rest - invariant**2), 0)) - b) / a
    speed = minimum(root, sqrt(at_rest / (1 + half)))  # at most that of sound

    cooling = 1 - half * maximum(speed, 0) ** 2 / at_rest
    p = total_pressure * cooling ** (equation.gamma / (equation.gamma - 1))
    rho = p / (equation.gas_constant * total_temperature * cooling)
    entering = equation.from_primitives([rho, *(speed * component for component in way), p])

    # Gas that flows back is a jet, which meets the reservoir's pressure and does not slow down to it.
    back = minimum(maximum((invariant / sqrt(at_rest) - 1) / (half * STILL), 0), 1)
    leaving = _against(equation, face, total_pressure, face.state)
    exterior = [a + back * (b - a) for a, b in zip(entering, leaving)]
    requires = {
        "the total pressure is not positive": total_pressure > 0,
        "the total temperature is not positive": total_temperature > 0,
        "the inlet's direction does not point into the mesh": inward > 0,
    }
    return face.condition(exterior=exterior, diffusive_flux=[0] * len(exterior), requires=requires)


@boundary_condition(Euler)
def outlet(equation: Euler, face: Face, p: Expr) -> Condition:
    """Outflow against this pressure. A supersonic flow ignores it, unless it is high enough to drive a shock in."""
    v, n = equation.gas(face.state)[1], face.normal

    # The shear stress goes on, so that a boundary layer leaves undisturbed. That puts energy in, so it is only
    # done as far as the flow carries as much out.
    traction, share = face.diffusive_flux[1:-1], minimum(maximum(4 * face.peclet(dot(v, n)), 0), 1)
    shear = [share * (part - dot(traction, n) * component) for part, component in zip(traction, n)]
    return face.condition(
        exterior=_against(equation, face, p, [q + step for q, step in zip(face.state, face.to_mean)]),
        diffusive_flux=[ZERO, *shear, dot(v, shear)],
        requires={"the outlet's pressure is not positive": p > 0},
    )


def _against(equation: Euler, face: Face, p: Expr, mean: Vector) -> Vector:
    """The state beyond a face through which gas leaves against the pressure p. Any that comes back is like `mean`."""
    (rho, v, inside), c, n = equation.gas(face.state), equation.sound_speed(face.state), face.normal
    mach, gamma = dot(v, n) / c, equation.gamma
    behind_shock = inside * (1 + 2 * gamma / (gamma + 1) * (mach**2 - 1))
    rise = where((mach > 1) * (p < behind_shock), 0, p - inside)

    # If it were like the trace, gas that comes back would extrapolate itself, as `outflow` explains.
    rho_mean, v_mean, p_mean = equation.gas(mean)
    back = minimum(maximum(-mach / STILL, 0), 1)
    compressed = rho_mean * (1 + (inside - p_mean) / (gamma * p_mean))  # to the pressure here, at the same entropy
    density = (rho + back * (compressed - rho)) * (1 + rise / (gamma * inside))
    change = [back * (there - here) for there, here in zip(v_mean, v)]
    across = -rise / (rho * c) - dot(change, n)
    velocity = [own + delta + across * component for own, delta, component in zip(v, change, n)]
    return equation.from_primitives([density, *velocity, inside + rise])
