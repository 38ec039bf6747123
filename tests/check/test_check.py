"""Finding histograms in files, and the status that each gets."""

import shutil

import hist
import numpy as np
import pytest
import uproot
from scipy import stats

from helpers import COUNTS, DATA, falling, histogram, statuses, write
from histgof import HistgofError, check, gof

EMPTY = falling(0, events=0)


@pytest.fixture
def pair(tmp_path):
    def make(sample, reference, **options):
        files = (
            write(tmp_path / "a.root", sample),
            write(tmp_path / "ref.root", reference),
        )
        return check(files[0], reference=files[1], **options)

    return make


def test_names_are_paths():
    report = check(DATA / "layout.root", models={"*": COUNTS})
    assert set(statuses(report)) == {
        *("dir/sub/mass", "cycled", "key_name", "stack/signal", "stack/background"),
        *("list/a", "list/a#2", "list/nested/b"),
    }
    assert {round(row.statistic, 9) for row in report.histograms} == {0}


def test_only_and_ignore():
    options = {
        "only": ["list/*", "*mass", "typo*"],
        "ignore": "*#2",
        "models": {"*": "flat"},
    }
    report = check(DATA / "layout.root", **options)
    assert set(statuses(report)) == {"list/a", "list/nested/b", "dir/sub/mass"}
    assert ["'typo*' matches no histogram" in text for text in report.warnings] == [
        True
    ]


def test_each_status(pair):
    ratio = hist.Hist.new.Reg(2, 0, 2).Double().fill([0, 1], weight=0.3)
    common = {"ratio": ratio, "single": histogram([90]), "both_empty": EMPTY}
    sample = {
        "good": falling(1),
        "rebinned": falling(1, bins=25),
        "bad": falling(1, slope=1.3),
        "nan": falling(1).fill(1, weight=np.nan),
        "binning": falling(1, bins=30),
        "emptied": EMPTY,
        "filled": falling(1),
        "rare": EMPTY,
        "negative": EMPTY.copy().fill(1, weight=-1),
        "flipped": falling(1) * -1,
        "new": falling(1),
    }
    reference = dict.fromkeys([*sample, "gone"], falling(2))
    reference |= {"filled": EMPTY, "rare": falling(2, events=3)}
    del reference["new"]
    report = pair(sample | common, reference | common)
    assert statuses(report) == {
        **dict.fromkeys(["good", "rebinned", "rare"], "pass"),
        **dict.fromkeys(["bad", "emptied", "filled"], "fail"),
        **dict.fromkeys(["nan", "binning", "flipped", "negative"], "error"),
        **dict.fromkeys(["ratio", "single", "both_empty", "new"], "skipped"),
        "gone": "missing",
    }
    assert all(row.reason for row in report.histograms)
    assert [row.status for row in report.histograms[:4]] == ["fail"] * 3 + ["error"]
    assert (report.passed, bool(report), report.exit_code) == (False, False, 1)
    assert "4 skipped" in str(report)


def test_rows_hold_the_result_of_gof(pair):
    a, b = falling(1, sigma=0.5), falling(2, events=4000)
    (row,) = pair({"h": a}, {"h": b}).histograms
    assert (row.statistic, row.pvalue) == pytest.approx(tuple(gof(a, b)))
    assert row.yield_ratio == pytest.approx(a.sum().value / b.sum().value)


def test_an_empty_histogram_is_judged_by_the_size_of_its_file(pair):
    def rare(events):
        sample = {"common": histogram([events] * 2), "rare": histogram([0, 0])}
        report = pair(
            sample, {"common": histogram([5000] * 2), "rare": histogram([15, 15])}
        )
        return next(row for row in report.histograms if row.name == "rare")

    assert rare(5000).pvalue == pytest.approx(stats.binomtest(0, 30).pvalue)
    assert rare(50).status == "pass"


def test_holm(pair):
    # Each is tested against [100, 100].
    sample = {f"h{n}": histogram([100 + n, 100 - n]) for n in (0, 17, 25, 26, 40)}
    reference = dict.fromkeys(sample, histogram([100, 100]))
    rows = pair(sample, reference, alpha=0.04).histograms
    p = [
        stats.chi2_contingency([[100 + n, 100 - n], [100, 100]], False)[1]
        for n in (40, 26, 25, 17, 0)
    ]
    expected = [5 * p[0], 4 * p[1], max(4 * p[1], 3 * p[2]), 2 * p[3], 1]
    assert [row.adjusted_pvalue for row in rows] == pytest.approx(expected)
    assert [row.status for row in rows] == ["fail"] * 3 + ["pass"] * 2


def test_what_real_root_wrote():
    found = statuses(check(DATA / "inputs.root", reference=DATA / "inputs.root"))
    for status, names in {
        "pass": "counts weighted th2 th3 extended long_sound nan_in_flow profile",
        "skipped": "efficiency poly thn not_w empty",
        "error": "nan float_full int_truncated buffered",
    }.items():
        assert {found[name] for name in names.split()} == {status}
    assert "canvas" not in found


def test_a_profile_in_place_of_a_histogram(tmp_path):
    other = write(tmp_path / "a.root", {"profile": histogram(COUNTS)})
    for file, reference in (
        (other, DATA / "inputs.root"),
        (DATA / "inputs.root", other),
    ):
        assert statuses(check(file, reference=reference, only="profile")) == {
            "profile": "error"
        }


def test_unreadable_files_do_not_stop_the_others(tmp_path):
    good = write(tmp_path / "good.root", {"h": falling(1)})
    data = (DATA / "inputs.root").read_bytes()
    broken = {
        "cut": data[: len(data) // 2],
        "end": data[:-10],
        "text": b"hello " * 99,
        "void": b"",
    }
    for name, content in broken.items():
        (tmp_path / name).write_bytes(content)
    (tmp_path / "folder").mkdir()
    files = [str(tmp_path / name) for name in [*broken, "absent", "folder"]]
    report = check([*files, good], models={"h": stats.expon()})
    assert list(report.unreadable) == files
    assert "truncated" in report.unreadable[files[1]]
    assert (statuses(report), report.exit_code) == ({"h": "pass"}, 2)
    with pytest.raises(HistgofError, match="reference is unreadable"):
        check(good, reference=files[0])


def test_a_damaged_object_is_an_error(tmp_path):
    path = tmp_path / "a.root"
    shutil.copy(DATA / "inputs.root", path)
    with uproot.open(path) as file:
        start = file.key("th3").data_cursor.index
    with path.open("r+b") as file:
        file.seek(start + 20)
        file.write(bytes(40))
    report = check(path, reference=DATA / "inputs.root", only="th[23]")
    assert statuses(report) == {"th2": "pass", "th3": "error"}


def test_nothing_tested_is_no_pass():
    report = check(DATA / "layout.root")
    assert set(statuses(report).values()) == {"skipped"}
    assert "no model" in report.histograms[0].reason
    assert report.exit_code == 2


def test_models_come_before_the_reference(pair):
    models = {"*": "flat", "steep": stats.expon(), "s*": "norm(0, 1)"}
    sample = {"steep": falling(1), "level": histogram([50, 50])}
    assert pair(sample, {"steep": falling(2, slope=2)}, models=models).passed


@pytest.mark.parametrize("bins", [200, 20_000])
def test_a_histogram_beyond_the_limit(pair, bins):
    content = {"large": histogram(np.full(bins, 20)), "small": histogram([50, 50])}
    report = pair(content, content, max_bins=100)
    assert statuses(report) == {"large": "error", "small": "pass"}
    assert "max_bins" in report.histograms[0].reason


def test_urls_and_globs(tmp_path):
    files = [write(tmp_path / f"job{i}.root", {"h": falling(i)}) for i in (1, 2)]
    assert check(str(tmp_path / "job*.root")).files == tuple(files)
    assert check((tmp_path / "job1.root").as_uri(), reference=files[1]).passed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 1}, "alpha"),
        ({"jobs": 0}, "jobs"),
        ({"executor": 2}, "executor"),
        ({"models": ["flat"]}, "models must map"),
        ({"files": []}, "no files"),
        ({"files": [3]}, "by its path"),
    ],
)
def test_wrong_arguments(options, message):
    with pytest.raises(HistgofError, match=message):
        check(**{"files": DATA / "layout.root"} | options)
