"""What has no counterpart is refused just as a test against itself would refuse it."""

import collections

import numpy as np

from helpers import histogram, profile
from histgof import HistgofError, _kinds
from histgof._options import Options
from histgof._sources import read
from histgof._steps import finish


def refusal(test, *arguments):
    try:
        test(*arguments)
    except HistgofError as error:
        return type(error), str(error)
    return None


def drawn(seed):
    """Return a record that is often broken or nearly empty, and options for it."""
    rng = np.random.default_rng(seed)
    shape = [(1,), (2,), (12,), (3, 4)][rng.integers(4)]
    counts = rng.poisson(rng.choice([0.1, 1, 100]), shape) * 1.0
    sumw, sumw2 = counts * rng.choice([1, 1, 1, 0.5, -1, 0]), counts.copy()
    if rng.random() < 0.3:
        (sumw, sumw2)[rng.integers(2)].flat[0] = rng.choice([np.nan, -1, 0])
    if rng.random() < 0.1:
        sumw2[:] = 0
    choices = {
        "ddof": 1,
        "total": ("model", 5.0)[rng.integers(2)],
        "mask": rng.random(shape) < 0.6,
        "merge": False,
        "density": True,
        "unweighted": True,
        "values": True,
        "test": "combined",
    }
    options = Options(**{k: x for k, x in choices.items() if rng.random() < 0.15})
    if rng.random() < 0.1:
        return read(
            profile([rng.normal(size=int(n) + 1) for n in counts.flat])
        ), options
    return read(histogram(sumw, sumw2)), options


def test_the_refusals_are_those_of_the_whole_test():
    causes = collections.Counter()
    for seed in range(1500):
        h, options = drawn(seed)
        expected = refusal(finish, _kinds.compare(h, h, None, options))
        assert refusal(_kinds.require_testable, h, options) == expected, seed
        causes[expected and expected[0].__name__] += 1
    wanted = None, "EmptyError", "ThinError", "UntestableError", "HistgofError"
    assert min(causes[x] for x in wanted) > 20
