"""What makes an equation the same one, for a restart to compare."""

from typing import Any

import numpy as np

from pdg.arrays import Array
from pdg.case.problem import Problem
from pdg.equations.shallow_water import ShallowWater
from pdg.equations.waves import Waves
from pdg.errors import brief
from pdg.formulas.data import regions_in, with_data_as_symbols
from pdg.formulas.equivalence import equivalent, from_table, same_number, to_table, values_and_noise
from pdg.formulas.graph import POSITION, TIME, Vector, as_expr, evaluate, symbol
from pdg.results.restart import difference
from pdg.results.store import total_checksum
from pdg.schemes.layout import Layout

_FLUX_KEYS = {"advection": " (equation.velocity)", "linear": " (equation.A)", "custom": " (equation.flux)"}
_SAMPLE_TIMES = np.concatenate([np.geomspace(1e-9, 1e6, 16), np.geomspace(0.01, 30, 48)])
_FORMULAS, _LAYER = "formulas", "absorbing_layer"


class Identity:
    """The equation of a problem on a mesh. Building one is collective.

    `entries` is what a snapshot stores, by the names that a refusal uses. It has the fluxes and sources twice: as
    formulas, and as their values for fixed inputs, which is all that the snapshots of pdg 0.1.0 have.
    """

    def __init__(self, problem: Problem, layout: Layout) -> None:
        physics, parameters = (problem.as_written or problem).physics, problem.case.equation.resolved
        self._box = low, high = layout.corners
        fluxes = [*physics.flux, *physics.diffusive_flux, *physics.product_laws]
        at_points = [term for source in physics.point_sources for term in (*map(as_expr, source.at), *source.at_point)]
        regions = sorted(region.value for region in regions_in([*fluxes, *physics.source, *at_points]))
        keys = _FLUX_KEYS.get(parameters["name"], "")
        self._formulas: dict[str, Vector] = {
            f"the equation's fluxes{keys}": with_data_as_symbols(fluxes),
            "the equation's source terms": with_data_as_symbols([*physics.source, *at_points]),
        }
        varying = [key for key in problem.case.equation.varying if isinstance(problem.equation, Waves | ShallowWater)]
        self._hint = f" (see {', '.join(f'equation.{key}' for key in varying)})" if varying else ""
        layer = layout.layer
        self._plain = {
            "equation.name": parameters["name"],
            "the equation's variables": ", ".join(problem.variables),
            **{f"equation.{key}": float(value) for key, value in problem.case.equation.scalars.items()},
            _LAYER: f"a width of {layer.width:.12g} at {', '.join(sorted(layer.sides))}" if layer else "none",
            **{f"the cells of the region '{name}'": _cells_in(layout, name) for name in regions},
        }
        inputs = [*physics.q, *physics.n, *physics.slopes]
        chance = np.random.RandomState(0)  # NumPy keeps this stream the same in every release
        samples = chance.random_sample((len(inputs) + problem.dim, len(_SAMPLE_TIMES)))
        points = low + (high - low) * samples[: problem.dim].T
        self._inputs = {**dict(zip(inputs, 0.1 + samples[problem.dim :])), TIME: _SAMPLE_TIMES}
        self._inputs.update(zip(POSITION, points.T))
        names = {name for formulas in self._formulas.values() for formula in formulas for name in formula.symbols}
        self._inputs = dict.fromkeys(map(symbol, names), samples[0]) | self._inputs  # for regions and grids
        self.entries: dict[str, Any] = {
            **self._plain,
            **{
                key: _finite(evaluate(formulas, points, given=self._inputs)).ravel().tolist()
                for key, formulas in self._formulas.items()
            },
            _FORMULAS: {key: to_table(formulas) for key, formulas in self._formulas.items()},
        }

    def difference_from(self, stored: dict[str, Any]) -> str | None:
        """How the equation with the entries `stored` differs from this one, if it does."""
        for key, here in self._plain.items():
            there = stored.get(key, "none" if key == _LAYER else here)
            if not (same_number(there, here) if isinstance(here, float) else there == here):
                return difference(key, there, here)
        for key, formulas in self._formulas.items():
            if key in stored.get(_FORMULAS, {}):
                try:
                    theirs = from_table(stored[_FORMULAS][key])
                except (LookupError, TypeError, ValueError) as error:
                    return f"{key} cannot be read from it ({brief(error)})"
                same = len(theirs) == len(formulas) and all(equivalent(*p, *self._box) for p in zip(theirs, formulas))
            else:
                same = key not in stored or self._has_values(formulas, np.array(stored[key]))
            if not same:
                return difference(key, stored.get(key), self.entries[key]) + (self._hint if "flux" in key else "")
        return None

    def _has_values(self, formulas: Vector, stored: Array) -> bool:
        values, noise = (array.T.ravel() for array in values_and_noise(formulas, self._inputs))
        if stored.shape != values.shape:
            return False
        values = _finite(values)
        return bool((np.abs(values - stored) <= 1e-11 * np.abs(values) + _finite(noise)).all())


def _cells_in(layout: Layout, region: str) -> int:
    return int(total_checksum(layout, lambda block, cells: block.cells.regions[cells].holds(region).astype(np.int64)))


def _finite(values: Array) -> Array:
    return np.nan_to_num(values, posinf=0, neginf=0)
