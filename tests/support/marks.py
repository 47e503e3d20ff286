"""Which of a test's parameters run/tests takes."""

import itertools

import pytest


def slow_except(quick, *axes):
    """The parameters of every combination of the `axes`. All are marked slow, except those listed in `quick`."""
    combinations = list(itertools.product(*axes))
    quick = [own if len(axes) > 1 else (own,) for own in quick]
    assert all(own in combinations for own in quick), quick
    return [pytest.param(*own, marks=() if own in quick else pytest.mark.slow) for own in combinations]
