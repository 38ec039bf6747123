"""The facts about a pair."""

import numpy as np
import pytest
from scipy import stats

from helpers import configuration, histogram
from histgof import _sources
from histgof._check.baselines.reference import InReference
from histgof._check.compare.comparer import Comparer, KnownNoise
from histgof._check.engine.task import Loaded, Task
from histgof._check.reading.contents import FileContents, FileInfo


def compare(own, other, **options):
    given = configuration("a.root", reference="b.root", **options)
    sides = (
        FileContents(FileInfo(""), {}, {"h": _sources.read(histogram(x))})
        for x in (own, other)
    )
    comparer = Comparer(given.rules, 0.01, InReference(), KnownNoise())
    return comparer(Loaded(Task(0, given.files[0]), *sides))["h"]


def test_a_test_and_a_yield():
    own, other = [100, 200, 300], [220, 380, 600]
    x = compare(own, other, yields=True)
    expected = stats.chi2_contingency([own, other], correction=False)
    assert x.test.statistic == pytest.approx(expected.statistic, rel=1e-3)
    assert [(y.key, y.own, y.other) for y in x.deviations] == [("yield", 600, 1200)]


def test_an_empty_side():
    assert compare([0, 0], [2, 3]).test.pvalue == pytest.approx(2 * 0.5**5)


@pytest.mark.parametrize(
    ("own", "other", "causes"),
    [
        ([np.nan, 5], [5, 5], ("faulty", "sound", "faulty")),
        ([5, 5], [np.nan, 5], ("sound", "faulty", "faulty")),
        ([5, 5], [5, 5, 5], ("sound", "sound", "faulty")),
        ([0, 0], [0, 0], ("empty", "empty", "empty")),
    ],
)
def test_which_side_has_the_problem(own, other, causes):
    x = compare(own, other)
    assert (x.test, x.own.cause, x.other.cause, x.pair.cause) == (None, *causes)
