"""Write settings.root with real ROOT: objects that differ in nothing but how ROOT shows them."""

from array import array
from pathlib import Path

import numpy as np
import ROOT

ROOT.TH1.AddDirectory(False)


def counts(labels, contents, high=4):
    h = ROOT.TH1D("", "", 4, 0, high)
    for i, (label, n) in enumerate(zip(labels, contents, strict=True), 1):
        if label:
            h.GetXaxis().SetBinLabel(i, label)
        h.SetBinContent(i, n)
    h.SetEntries(sum(contents))
    return h


def efficiency(change=None):
    e = ROOT.TEfficiency("", "", 2, 0, 2)
    for i in (1, 2):
        e.SetTotalEvents(i, 100)
        e.SetPassedEvents(i, 70)
    if change:
        change(e)
    return e


def profile(option="", is_weighted=False):
    rng, p = np.random.default_rng(1), ROOT.TProfile("", "", 4, 0, 4, option)
    p.SetBit(ROOT.TH1.kIsNotW, is_weighted)
    for x in rng.uniform(0, 4, 400):
        p.Fill(x, rng.normal(), float(rng.integers(1, 20)) if is_weighted else 1.0)
    return p


def objects(new):
    plain, half, ones = [0, 1000, 2000, 300], array("d", [0.5, 0.5]), array("d", [1, 1])
    poisson = counts([""] * 4, plain)
    poisson.SetBinErrorOption(ROOT.TH1.kPoisson if new else ROOT.TH1.kNormal)
    changes = {
        "level": lambda e: e.SetConfidenceLevel(0.9),
        "prior": lambda e: e.SetBetaAlpha(50),
        "bin_prior": lambda e: e.SetBetaBinParameters(1, 3, 4),
        "statistic": lambda e: e.SetStatisticOption(e.kFWilson),
        "mode": lambda e: e.SetPosteriorMode(),
    }
    low = array("d", [0.1, 0.1]) if new else half
    return {
        "changed_poisson": poisson,
        "changed_spread": profile("s" if new else ""),
        "changed_limits": counts("abcd", plain, 40 if new else 4),
        "changed_graph": ROOT.TGraphAsymmErrors(
            2, array("d", [1, 2]), ones, low, half, ones, ones
        ),
        **{f"changed_{k}": efficiency(x if new else None) for k, x in changes.items()},
        "changed_traded": counts(
            ["", *("mumu ee tau" if new else "ee mumu tau").split()], plain
        ),
        "changed_moved": counts(["", "mumu", "ee", "tau"], [0, 2000, 1000, 300])
        if new
        else counts(["", "ee", "mumu", "tau"], plain),
        "same_efficiency": efficiency(changes["bin_prior"]),
        "same_weighted": profile(is_weighted=True),
    }


if __name__ == "__main__":
    with ROOT.TFile(str(Path(__file__).with_name("settings.root")), "RECREATE") as file:
        for folder in ("old", "new"):
            directory = file.mkdir(folder)
            for name, x in objects(folder == "new").items():
                directory.WriteTObject(x, name)
