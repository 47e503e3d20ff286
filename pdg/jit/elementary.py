"""sin, cos, exp and log on all lanes at once: several times faster than the C library, and within 2 ulp.

They work on doubles in any kernel.
"""

import math
from collections.abc import Callable

from pdg.jit.memory import scratch
from pdg.jit.values import (
    Real,
    Value,
    any_lane,
    binary_exponent,
    call,
    converted,
    floor,
    maximum,
    power_of_two,
    when,
    where,
)

# π and ln 2 in pieces whose products with a whole number below 2²⁰ are exact (Cody and Waite 1980).
_PI = (3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21)
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)


def _series(x: Value, coefficients: list[float]) -> Value:
    total: Real = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = total * x + coefficient
    return total


def _less_multiple(x: Value, count: Value, pieces: tuple[float, ...]) -> Value:
    for piece in pieces:
        x = x - count * piece
    return x


def _sine(x: Value, half_turn: float) -> Value:
    """sin(x + half_turn × π), from r = x − (k − half_turn) π in [−π/2, π/2]."""
    k = floor(x * (1 / math.pi) + (0.5 + half_turn))
    r = _less_multiple(x, k - half_turn, _PI)
    rest = _series(r * r, [(-1) ** n / math.factorial(2 * n + 1) for n in range(1, 11)])
    return (1 - 2 * (k - 2 * floor(0.5 * k))) * (r + r * r * r * rest)


def _exponential(x: Value) -> Value:
    """2^k exp(r) with |r| ≤ ln 2 / 2. Results that would be subnormal are zero."""
    k = floor(maximum(-708.0, x) * (1 / math.log(2)) + 0.5)
    series = _series(_less_multiple(x, k, _LN2), [1 / math.factorial(n) for n in range(14)])
    return where(x < -708.0, 0.0, series * power_of_two(k))


def _logarithm(x: Value) -> Value:
    """k ln 2 + ln(1 + f) with 1 + f in [1/√2, √2], where ln(1 + f) = 2 atanh s for s = f/(2 + f)."""
    k = binary_exponent(math.sqrt(2) * x)
    f = x * power_of_two(-k) - 1
    s = f / (2 + f)
    rest = s * s * _series(s * s, [2 / (2 * n + 1) for n in range(1, 11)])
    return k * _LN2[0] + (f - (s * (f - rest) - k * _LN2[1]))


#: Each function, and the truth that an argument is beyond its range.
_FAST: dict[str, tuple[Callable[[Value], Value], Callable[[Value], Value]]] = {
    "sin": (lambda x: _sine(x, 0.0), lambda x: abs(x) > 1e6),
    "cos": (lambda x: _sine(x, 0.5), lambda x: abs(x) > 1e6),
    "exp": (_exponential, lambda x: x > 709.0),
    "log": (_logarithm, lambda x: where(x > 1e-300, x, math.inf) > 1e300),
}


def function(name: str, *operands: Real) -> Value:
    """A function of the C maths library, by its name there."""
    x = operands[0]
    if name not in _FAST or not isinstance(x, Value) or not x.type.lanes:
        return call(name, *operands)
    fast, beyond = _FAST[name]
    element, x, result = x.type.element, converted(x, "double"), scratch(1, element="double")
    result[0] = fast(x)
    with when(any_lane(beyond(x)), rarely=True):
        result[0] = where(beyond(x), call(name, x), result[0])
    return converted(result[0], element)
