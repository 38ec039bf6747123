"""What becomes of an object that one side lacks, and of its flow bins, in every mode."""

import math

import hist
import numpy as np
import pytest
from scipy import special, stats

from helpers import falling, faults, histogram, without_sumw2, write
from histgof import check, gof

MODES = ["reference", "jobs", "models", "sum", "sum and models", "models and reference"]


@pytest.fixture
def run(tmp_path):
    """Check jobs in a mode. The last one is the reference, where there is one."""

    def run(mode, jobs, **options):
        *files, reference = (write(tmp_path / str(i), x) for i, x in enumerate(jobs))
        if "models" in mode:
            options["models"] = {"*": "expon()"}
        if mode == "sum" or "reference" in mode:
            options["reference"] = reference
        return check(files, sum="sum" in mode, **options)

    return run


def production(count=5, events=3000):
    return [{x: falling([i, ord(x)], events, 0.3) for x in "ab"} for i in range(count)]


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("place", [0, 2])
@pytest.mark.parametrize(
    "fault", ["no Sumw2", "no errors", "gone", "empty", "one bin", "negated"]
)
def test_one_side_is_no_excuse(run, mode, place, fault):
    jobs = production()
    job = jobs[place]
    if fault == "gone":
        del job["a"]
    else:
        job["a"] = {
            "no Sumw2": without_sumw2(job["a"]),
            "no errors": histogram(job["a"].values(), np.zeros(50), *job["a"].axes),
            "empty": falling(0, events=0),
            "negated": job["a"] * -1,
            "one bin": falling(0, bins=1),
        }[fault]
    has_pvalue = fault == "empty" and mode in ("reference", "jobs")
    status = "missing" if fault == "gone" else "fail" if has_pvalue else "error"
    assert faults(run(mode, jobs)) == {(str(place), "a", status)}


@pytest.mark.parametrize("mode", MODES)
def test_what_no_side_can_test_is_skipped(run, mode):
    report = run(mode, [x | {"a": without_sumw2(x["a"])} for x in production()])
    assert report.passed
    assert {x.status for x in report.histograms if x.name == "a"} == {"skipped"}


def test_a_reference_that_lost_its_sumw2_checks_nothing(run):
    jobs = production(2)
    jobs[1]["a"] = without_sumw2(jobs[1]["a"])
    assert faults(run("reference", jobs)) == {("0", "a", "error")}


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("weights", [[], [-1.0]])
def test_a_rare_histogram_may_lack_entries_by_chance(run, mode, weights):
    jobs = [x | {"a": falling(i, events=4)} for i, x in enumerate(production())]
    jobs[1]["a"] = falling(0, events=0).fill([1.0] * len(weights), weight=weights)
    assert run(mode, jobs).passed


def test_the_size_of_a_file_counts_in_every_round(run):
    def job(common, rare):
        return {"common": histogram([common] * 2), "rare": histogram(rare)}

    jobs = [job(100, [0, 0]), job(1000, [0, 400])]
    jobs += [job(1000 + i, [20, 20]) for i in (-1, 0, 1)]
    report = run("jobs", [*jobs, {}])
    (row,) = (x for x in report.histograms if x.statistic is None)
    # Once the bad job is out, none of 120 entries fell in a file with 100 of 3,100 events.
    assert row.pvalue == pytest.approx(2 * (30 / 31) ** 120)
    assert faults(report) == {("1", "rare", "fail")}


@pytest.mark.parametrize("bins", [25, 100, 30])
@pytest.mark.parametrize("place", [0, 3])
def test_the_majority_sets_the_binning_of_a_sum(run, bins, place):
    jobs = production()
    others = sum(x["a"] for i, x in enumerate(jobs[:-1]) if i != place)
    jobs[place]["a"] = falling(0, bins=bins)
    report = run("sum and models", jobs)
    assert faults(report) == {(str(place), "a", "error")}
    (row,) = (x for x in report.histograms if (x.name, x.status) == ("a", "pass"))
    assert row.pvalue == pytest.approx(gof(others, stats.expon()).pvalue)


def test_what_no_file_has_is_missing_from_the_sum_once(run):
    jobs = production()
    jobs[-1]["c"] = falling(0)
    assert faults(run("sum", jobs)) == {("sum of 4 files", "c", "missing")}


def test_sparse_jobs_that_agree_by_chance_are_no_twins(tmp_path):
    counts = np.random.default_rng(0).poisson([0.9, 0.6, 0.6, 0.4], (60, 4))
    assert len(np.unique(counts, axis=0)) < 50
    files = [
        write(tmp_path / str(i), {"h": histogram(x)}) for i, x in enumerate(counts)
    ]
    report = check(files, models={"*": "flat"}, sum=True)
    assert report.histograms[0].pvalue == pytest.approx(
        stats.chisquare(counts.sum(0)).pvalue
    )
    assert not report.warnings


def with_flow(under, over, inner=(2000, 2000)):
    return histogram([under, *inner, over], None, hist.axis.Regular(2, 0, 2), flow=True)


@pytest.mark.parametrize("mode", ["reference", "jobs", "sum"])
@pytest.mark.parametrize(("side", "x"), [("underflow", -999), ("overflow", 1e9)])
def test_entries_that_moved_to_a_flow_bin(run, tmp_path, mode, side, x):
    jobs = production(6)
    before = {row[:2]: row[2] for row in pvalues(run(mode, jobs))}
    jobs[1]["a"].fill(np.full(3000, x))
    report = run(mode, jobs)
    file = "sum of 5 files" if mode == "sum" else "1"
    assert faults(report) == {(file, "a", "fail")}
    assert f"Its {side} holds" in report.histograms[0].reason
    assert f"Its {side} holds" in str(report)
    name, row = pvalues(report)[0][:2], report.histograms[0]
    assert row.pvalue == pytest.approx(before[name])

    (tmp_path / "c.toml").write_text("[histograms.a]\nflow = false")
    assert run(mode, jobs, config=tmp_path / "c.toml").passed


def pvalues(report):
    return [(x.file, x.name, x.pvalue) for x in report.histograms]


@pytest.mark.parametrize("over", [640, 700, 760])
def test_the_flow_bins_fail_at_six_sigma(run, over):
    table = [[over, 4000], [500, 4000]]
    sigma = math.sqrt(stats.chi2_contingency(table, correction=False).statistic)
    report = run("reference", [{"h": with_flow(0, x)} for x in (over, 500)])
    assert report.passed == (sigma < 6) == (over < 750)


def test_the_flow_of_each_axis(run):
    def plane(y):
        h = hist.Hist.new.Reg(2, 0, 2).Reg(2, 0, 2).Weight()
        return {"h": h.fill([0, 1] * 500, 0).fill(1, np.full(300, y))}

    (row,) = run("reference", [plane(-1), plane(5)]).histograms
    assert "underflow of axis 1 holds 23.1 % of the entries, against 0 %" in row.reason


@pytest.mark.parametrize(
    ("mine", "theirs", "status"),
    [
        ((500, 0), (0, 500), "fail"),
        ((500, 0), (0, 0), "fail"),
        ((0, 0), (500, 0), "fail"),
        ((250, 240), (260, 250), "pass"),
        ((500, 0), (510, 0), "skipped"),
    ],
)
def test_entries_in_the_flow_bins_alone(run, mine, theirs, status):
    jobs = [{"h": with_flow(*x, inner=(0, 0))} for x in (mine, theirs)]
    (row,) = run("reference", jobs).histograms
    assert row.status == status
    assert "flow bins" in " ".join([row.reason, *row.warnings])
    assert "Both sides are empty" not in row.reason


def test_flow_bins_that_cannot_be_compared_draw_a_warning(run):
    (row,) = run("reference", [{"h": with_flow(x, 5)} for x in (np.nan, 0)]).histograms
    assert (row.status, "were not compared" in row.warnings[0]) == ("pass", True)


@pytest.mark.parametrize("size", [0.02, 1, 50])
@pytest.mark.parametrize(("width", "negative"), [(0, 0), (1.5, 0), (0.5, 0.3)])
def test_sound_flow_bins_stay_far_from_the_limit(size, width, negative):
    from histgof._stats.shares import Split, difference_in_sigma

    rng = np.random.default_rng(1)

    def split(events, share):
        w = rng.lognormal(0, width, events) * np.where(
            rng.random(events) < negative, -1, 1
        )
        region = w[rng.random(events) < share]
        return Split(region.sum(), region @ region, w.sum(), w @ w)

    events = 400 if size >= 1 else 20_000
    sigmas = [
        difference_in_sigma(split(events, share), split(int(events * size), share))
        for share in (0.002, 0.02, 0.3)
        for _ in range(300)
    ]
    assert np.mean(np.abs(sigmas) > 2.5) < 1.5 * special.erfc(2.5 / 2**0.5)
    assert np.abs(sigmas).max() < 4.5
