"""Write the test files with real ROOT: PYTHONPATH=tests python tests/data/make_files.py.

It also stores what ROOT's own Chi2Test gives, as an independent expected value.
"""

from array import array
from pathlib import Path

import numpy as np
import ROOT

from helpers import RUNS

HERE = Path(__file__).parent
COUNTS = [40, 60, 50, 30]


def filled(name, weight=1.0, cls=ROOT.TH1D, counts=COUNTS, prepare=None):
    """Fill bin i of unit width counts[i] times. A list of weights is cycled through."""
    h = cls(name, "", len(counts), 0, len(counts))
    if prepare:
        prepare(h)
    x = np.repeat(np.arange(len(counts)) + 0.5, counts)
    h.FillN(len(x), x, np.resize(np.array(weight, float), len(x)))
    return h


def after(h, method, *args):
    getattr(h, method)(*args)
    return h


def from_bins(name, values, variances=None, span=None):
    h = ROOT.TH1D(name, "", len(values), *(span or (0, len(values))))
    for i, value in enumerate(values, 1):
        h.SetBinContent(i, value)
        if variances:
            h.SetBinError(i, variances[i - 1] ** 0.5)
    return h


def without_sumw2(h):
    h.SetBit(ROOT.TH1.kIsNotW)


def plain():
    for name, (sumw, sumw2, *_) in RUNS.items():
        yield after(from_bins(name, sumw, sumw2, (4, 16)), "SetEntries", 1000)
    yield filled("counts")
    yield filled("other_counts", counts=[85, 95, 110, 45])
    yield filled("weighted", [0.5, 2.0])
    yield filled("tiny", [0.5e-6, 2e-6])
    yield after(filled("scaled", [0.5, 2.0]), "Scale", 3.0)
    yield after(filled("rebinned", [0.5, 2.0], counts=[40, 60, 50, 30, 20]), "Rebin", 2)
    yield after(filled("reset_stats", [0.5, 2.0]), "ResetStats")
    yield after(filled("with_flow"), "Fill", 9.0)
    yield from_bins("set_by_hand", COUNTS)
    yield from_bins("negative_sum", [40, 12, -3], [60, 30, 9])
    yield from_bins("negative_no_sumw2", [2.5, -1, 3])

    h = ROOT.TH1D("density", "", 4, array("d", [0, 1, 3, 7, 15]))
    for x, count in zip([0.5, 2, 5, 10], COUNTS, strict=True):
        for _ in range(count):
            h.Fill(x)
    yield after(h, "Scale", 1.0, "width")

    h2 = ROOT.TH2D("th2", "a title;first;second", 2, 0, 2, 3, 0, 3)
    h3 = ROOT.TH3F("th3", "", 2, 0, 2, 3, 0, 3, 4, 0, 4)
    for h, shape in ((h2, (2, 3)), (h3, (2, 3, 4))):
        for flat, index in enumerate(np.ndindex(shape)):
            for _ in range(40 + flat):
                h.Fill(*(i + 0.5 for i in index), 1 + flat / 4)
        yield h


def faulty():
    yield filled("not_w", 0.33, prepare=without_sumw2)
    yield filled("not_w_whole", 2.0, prepare=without_sumw2)
    yield after(filled("sumw2_off", 0.33), "Sumw2", False)
    yield after(filled("nosw2"), "Scale", 0.33, "nosw2")
    yield after(filled("nan"), "Fill", 2.5, float("nan"))
    yield after(filled("nan_in_flow"), "Fill", 9.0, float("nan"))
    yield ROOT.TH1D("empty", "", 4, 0, 4)

    yield filled("float_sound", 1e6, ROOT.TH1F)
    yield filled("float_many_counts", 1.0, ROOT.TH1F, [2**20, 2**20 + 900])
    yield filled("float_rounded", 0.1, ROOT.TH1F, [10**6, 10**6])
    yield filled("float_full", 1.0, ROOT.TH1F, [100, 2**24 + 1000])
    yield filled("float_full_weighted", 0.1, ROOT.TH1F, [100, 22 * 10**6])
    yield filled("char_sound", 1.0, ROOT.TH1C)
    yield filled("char_full", 1.0, ROOT.TH1C, [100, 200])
    yield filled("short_full", 1.0, ROOT.TH1S, [100, 40000])
    yield filled("int_full", 1e9, ROOT.TH1I, [1, 3])
    yield filled("int_truncated", 1.5, ROOT.TH1I)
    yield filled("int_truncated_to_whole_squares", 2**0.5, ROOT.TH1I)
    yield filled("int_sound", [1.0, 3.0], ROOT.TH1I)
    yield filled("long_sound", 1.0, ROOT.TH1L)

    h = ROOT.TH1D("buffered", "", 4, 0, 0)
    for x in np.repeat([0.5, 1.5, 2.5, 3.5], COUNTS):
        h.Fill(x)
    yield h


def labelled():
    h = ROOT.TH1D("extended", "", 2, 0, 2)
    h.SetCanExtend(ROOT.TH1.kAllAxes)
    for label, count in zip("abc", COUNTS, strict=False):
        for _ in range(count):
            h.Fill(label, 1.0)
    yield h
    h = filled("out_of_order")
    for number in (3, 1, 4, 2):
        h.GetXaxis().SetBinLabel(number, "abcd"[number - 1])
    yield h


def others():
    yield after(ROOT.TProfile("profile", "", 4, 0, 4), "Fill", 0.5, 3.0)
    yield ROOT.TProfile2D("profile2d", "", 2, 0, 2, 2, 0, 2)
    yield ROOT.TEfficiency("efficiency", "", 4, 0, 4)
    yield ROOT.TH2Poly("poly", "", 0, 1, 0, 1)
    yield ROOT.THnD("thn", "", 1, array("i", [2]), array("d", [0]), array("d", [1]))
    yield ROOT.TCanvas("canvas")


def write_layout(file):
    """Directories, collections, cycles, and a key that differs from the object's name."""
    inner = file.mkdir("dir").mkdir("sub")
    inner.WriteTObject(filled("mass"))
    file.WriteTObject(filled("cycled", counts=[1, 2, 3, 400]))
    file.WriteTObject(filled("cycled"))
    file.WriteTObject(filled("inner_name"), "key_name")
    parts = [filled(name) for name in ("a", "b", "signal", "background", "a")]
    outer, nested, stack = ROOT.TList(), ROOT.TList(), ROOT.THStack("stack", "")
    nested.SetName("nested")
    nested.Add(parts[1])
    note = ROOT.TNamed("note", "not a histogram")
    for member in (parts[0], nested, note, parts[4]):
        outer.Add(member)
    stack.Add(parts[2])
    stack.Add(parts[3])
    file.WriteTObject(outer, "list", "SingleKey")
    file.WriteTObject(stack)
    file.WriteTObject(ROOT.THStack("empty_stack", ""))
    outer.Clear()
    nested.Clear()


def main():
    ROOT.gROOT.SetBatch()
    ROOT.TH1.AddDirectory(False)
    with ROOT.TFile(
        str(HERE / "inputs.root?reproducible=inputs.root"), "RECREATE"
    ) as file:
        for make in (plain, faulty, labelled, others):
            for h in make():
                file.WriteTObject(h)
        a, b = filled("a"), filled("b", counts=[85, 95, 110, 45])
        answer = f"{a.Chi2Test(b, 'UU CHI2')!r} {a.Chi2Test(b, 'UU')!r}"
        file.WriteTObject(ROOT.TObjString(answer), "chi2test_uu")
    with ROOT.TFile(
        str(HERE / "layout.root?reproducible=layout.root"), "RECREATE"
    ) as file:
        write_layout(file)


if __name__ == "__main__":
    main()
