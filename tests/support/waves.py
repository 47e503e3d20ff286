"""Wave equations in SI units, and their textbook solutions."""

import numpy as np
from scipy import special

from pdg.case.load import load_case

AIR, WATER, STEEL, ROCK = (1.2, 340, 0), (1000, 1500, 0), (7800, 5900, 3200), (2500, 3500, 2000)
EPS0, MU0 = 8.8541878128e-12, 1.25663706212e-6


def equation(name, first, second=None, where="x < 0"):
    """Of one medium, or of the `first` where a condition holds and the `second` elsewhere."""
    keys = {
        "acoustics": ["density", "speed"],
        "elasticity": ["density", "p_speed", "s_speed"],
        "maxwell": ["permittivity", "permeability"],
    }[name]
    values = first if second is None else [f"where({where}, {a!r}, {b!r})" for a, b in zip(first, second)]
    return {"name": name, **dict(zip(keys, values))}


def at_rest(section, dim):
    case = {"equation": section, "mesh": {"box": {"lower": 0, "upper": 1, "cells": 1}}, "time": {"end": 0}}
    return dict.fromkeys(load_case(case).equation.build(dim).variables, 0)


def energy(name, dim):
    """Its density, as a formula. In a fluid the stress is a pressure alone."""
    speed_squared = " + ".join(f"{v}**2" for v in "uvw"[:dim])
    if name == "acoustics":
        return f"p**2/(density*speed**2) + density*({speed_squared})"
    if name == "maxwell":
        return "permittivity*(Ex**2 + Ey**2 + Ez**2) + permeability*(Hx**2 + Hy**2 + Hz**2)"
    axes = "xyz"[:dim]
    mean = "(" + " + ".join(f"s{a}{a}" for a in axes) + f")/{dim}"
    shear = " + ".join(
        [*(f"(s{a}{a} - {mean})**2" for a in axes), *(f"2*s{a}{b}**2" for a in axes for b in axes if a < b)]
    )
    bulk = f"density*(p_speed**2 - (2 - 2/{dim})*s_speed**2)"
    return f"density*({speed_squared}) + ({mean})**2/({bulk}) + where(s_speed > 0, ({shear})/(2*density*s_speed**2), 0)"


def _plane_waves(name, medium, along, normal, sense):
    """Each (slowness, fields by name, what is continuous across a face) that has this slowness `along` the face."""
    tangent, z = np.cross([0, 0, 1], normal), np.array([0, 0, 1.0])
    speeds = [1 / np.sqrt(medium[0] * medium[1])] * 2 if name == "maxwell" else medium[1 : 2 + (name == "elasticity")]
    for kind, c in enumerate(speed for speed in speeds if speed):
        slowness = along * tangent + sense * np.sqrt(c**-2 - along**2) * normal
        d, impedance = c * slowness, medium[name == "maxwell"] * c
        if name == "acoustics":
            yield slowness, {"p": 1.0, **dict(zip("uvw", d / impedance))}, [1.0, d @ normal / impedance]
        elif name == "maxwell":
            e = [z, np.cross(z, d)][kind]
            h = np.cross(d, e) / impedance
            fields = {f"{f}{a}": value for f, vector in zip("EH", (e, h)) for a, value in zip("xyz", vector)}
            yield slowness, fields, [e @ tangent, e[2], h @ tangent, h[2]]
        else:
            v, mu = [d, np.cross(z, d)][kind], medium[0] * medium[2] ** 2
            lame = medium[0] * medium[1] ** 2 - 2 * mu
            stress = -lame * (v @ slowness) * np.eye(3) - mu * (np.outer(v, slowness) + np.outer(slowness, v))
            fields = {f"s{'xyz'[i]}{'xyz'[j]}": stress[i, j] for i in range(3) for j in range(i, 3)}
            traction = stress @ normal
            yield (
                slowness,
                fields | dict(zip("uvw", v)),
                [v @ normal, traction @ normal, traction @ tangent, v @ tangent],
            )


def refraction(name, first, second, normal, dim, frequency, sine=0.2):
    """The `equation` and `exact` of a wave that meets the plane normal·x = 0 at an angle, below any critical one."""
    normal = np.array([*normal, 0]) / np.linalg.norm(normal)
    along = sine * np.linalg.norm(next(_plane_waves(name, first, 0, normal, 1))[0])
    incident = list(_plane_waves(name, first, along, normal, 1))
    incident = incident if name == "maxwell" else incident[:1]
    back, through = (list(_plane_waves(name, m, along, normal, sense)) for m, sense in ((first, -1), (second, 1)))
    count = len(back) + len(through)  # a fluid slips, which drops the last condition
    columns = np.array([*(-np.array(wave[2]) for wave in back), *(wave[2] for wave in through)]).T[:count]
    amplitudes = np.linalg.solve(columns, np.sum([wave[2] for wave in incident], axis=0)[:count]).tolist()

    def total(waves, sizes, variable):
        phases = [f"{2 * np.pi * frequency!r}*(t - {float(s[0])!r}*x - {float(s[1])!r}*y)" for s, _, _ in waves]
        return " + ".join(f"{float(a * w[1][variable])!r}*sin({phase})" for a, w, phase in zip(sizes, waves, phases))

    where = f"{float(normal[0])!r}*x + {float(normal[1])!r}*y < 0"
    section = equation(name, first, second, where)
    sides = (incident + back, [1.0] * len(incident) + amplitudes), (through, amplitudes[len(back) :])
    exact = {v: f"where({where}, {total(*sides[0], v)}, {total(*sides[1], v)})" for v in at_rest(section, dim)}
    return {"equation": section, "exact": exact}


def mie(points, radius, index, wavelength):
    """Ez, Hx and Hy times exp(iωt), for the wave exp(ikx) on a dielectric cylinder in a vacuum."""
    k, (x, y) = 2 * np.pi / wavelength, points.T
    r, angle, inside = np.hypot(x, y), np.arctan2(y, x), np.hypot(x, y) < radius
    ez, by_r, by_angle = np.exp(1j * k * x) * ~inside, 0j * r, 0j * r
    by_x = 1j * k * ez
    for m in range(int(index * k * radius) + 12):
        a, b = k * radius, index * k * radius
        matrix = [[special.jv(m, b), -special.hankel1(m, a)], [index * special.jvp(m, b), -special.h1vp(m, a)]]
        within, scattered = np.linalg.solve(matrix, [special.jv(m, a), special.jvp(m, a)]) * 1j**m * (2 if m else 1)
        radial, slope = np.empty((2, len(r)), complex)
        for where, size, wavenumber, f in (
            (inside, within, index * k, special.jv),
            (~inside, scattered, k, special.hankel1),
        ):
            z = wavenumber * r[where]
            radial[where] = size * f(m, z)
            slope[where] = wavenumber * (m / z * radial[where] - size * f(m + 1, z))
        ez, by_r = ez + radial * np.cos(m * angle), by_r + slope * np.cos(m * angle)
        by_angle = by_angle - m * radial * np.sin(m * angle) / r
    by_x, by_y = by_x + (x * by_r - y * by_angle) / r, (y * by_r + x * by_angle) / r
    per_curl = 1 / (1j * k * np.sqrt(MU0 / EPS0))
    return {"Ez": ez, "Hx": per_curl * by_y, "Hy": -per_curl * by_x}


def ricker_rate(t, frequency):
    a = (np.pi * frequency * t) ** 2
    return 2 * (np.pi * frequency) ** 2 * t * (2 * a - 3) * np.exp(-a)


def green(dim, r, t, speed, frequency):
    """The pressure at the distance r, for the strength ricker(t, frequency) in p."""
    if dim == 3:
        return ricker_rate(t - r / speed, frequency) / (4 * np.pi * speed**2 * r)
    s = np.linspace(0, 4, 4001)  # the delay is r cosh(s)/c
    rates = ricker_rate(np.asarray(t)[..., None] - r / speed * np.cosh(s), frequency)
    return np.trapezoid(rates, s) / (2 * np.pi * speed**2)
