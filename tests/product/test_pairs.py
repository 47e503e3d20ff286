"""A run with a feature must agree with a plain one without it. `--pairs N` and `--first-pair SEED` say which."""

import json
import traceback
from contextlib import chdir
from pathlib import Path

import pytest
from draws.pairs import KINDS, draw_pair


def pytest_generate_tests(metafunc):
    """A test has the seeds of one kind, so that no kind can hide behind the others' agreement."""
    first = metafunc.config.getoption("first_pair")
    seeds = range(first, first + metafunc.config.getoption("pairs"))
    kinds = {KINDS[seed % len(KINDS)].__name__: seeds[k :: len(KINDS)] for k, seed in enumerate(seeds[: len(KINDS)])}
    metafunc.parametrize("seeds", kinds.values(), ids=kinds)


@pytest.mark.optimised
@pytest.mark.timeout(3600)
def test_a_pair_agrees_or_the_run_says_why_not(seeds):
    verdicts, failures = [], []
    for seed in seeds:
        Path(str(seed)).mkdir()
        with chdir(str(seed)):
            pair = draw_pair(seed)
            try:
                verdicts.append(pair.verdict())
            except Exception:
                case, cause = json.dumps(pair.featured), traceback.format_exc(limit=-2)[:1500]
                failures.append(f"--first-pair {seed} --pairs 1 fails:\n{case}\n{cause}")
    if failures:
        pytest.fail("\n\n".join(failures), pytrace=False)
    print({verdict: verdicts.count(verdict) for verdict in sorted(set(verdicts))})
    assert len(seeds) < 5 or 2 * verdicts.count("agree") > len(seeds), f"most must run and agree: {verdicts}"
