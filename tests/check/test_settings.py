"""Error options, labels and axes, in what real ROOT wrote (see data/make_settings.py)."""

from helpers import DATA, statuses
from histgof import check

NEW, OLD = (f"{DATA / 'settings.root'}:{x}" for x in ("new", "old"))


def test_identical_sees_what_root_shows():
    found = statuses(check(NEW, reference=OLD, identical=True, tolerance=1e-9))
    assert len(found) == 13
    assert found == {x: "fail" if x.startswith("changed") else "pass" for x in found}


def test_labels_count_where_only_some_bins_have_one():
    rows = {x.name: x for x in check(NEW, reference=OLD).histograms}
    assert [x for x in rows if rows[x].status != "pass"] == ["changed_traded"]
    assert rows["changed_moved"].statistic == 0
    assert "seems to be weighted" in rows["same_weighted"].warnings[0]
    assert not rows["changed_spread"].warnings
