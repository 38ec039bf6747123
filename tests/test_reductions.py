"""The quick reductions give what NumPy's own give."""

import numpy as np
import pytest

from histgof import _reductions as quick


@pytest.fixture(params=[1, 100, 1024, 1025, 5000])
def rows(request):
    return np.random.default_rng(request.param).lognormal(0, 3, (2, request.param))


def test_sums(rows):
    for x in (rows, rows[0], rows[0, ::2], rows.T[0], rows[0, :0]):
        assert quick.sum_of(x) == pytest.approx(x.sum(), rel=1e-13)
    for x in (rows, rows[:, ::2], rows[:, :0]):
        assert quick.row_sums(x) == pytest.approx(x.sum(axis=1), rel=1e-13)


@pytest.mark.parametrize("last", [0.5, -1e30, np.inf, np.nan])
def test_extremes_and_what_is_not_finite(rows, last):
    rows[1, -1] = last
    for x in (rows, rows.T, rows[1]):
        found = quick.smallest(x), quick.largest(x), np.isfinite(quick.sum_of(x))
        np.testing.assert_equal(found, (x.min(), x.max(), np.isfinite(last)))


def test_any_and_all(rows):
    for limit in (0, rows.min(), np.median(rows), np.sort(rows, None)[-2], np.inf):
        above = rows > limit
        for x in (above, above.T, above[1, ::2], above[:0]):
            assert (quick.any_of(x), quick.all_of(x)) == (x.any(), x.all())
