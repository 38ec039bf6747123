"""Write every class that histgof decodes itself, under each of ROOT's compressions."""

import os
from pathlib import Path

import numpy as np
import ROOT

COMPRESSIONS = {"none": 0, "zlib": 101, "lzma": 201, "lz4": 401, "zstd": 505}
AXES = (4, -1.0, 3.0), (3, 0.0, 3.0), (2, 0.0, 2.5)


def objects():
    """Yield filled objects, whose axes all differ."""
    rng = np.random.default_rng(1)

    def filled(h, numbers, weighted=True):
        for x in rng.normal(1, 1.5, (40, numbers)).tolist():
            h.Fill(*x, *[float(rng.integers(1, 4))] * weighted)
        return h

    for n in (1, 2, 3):
        axes = sum(AXES[:n], ())
        for name in (f"TH{n}{storage}" for storage in "CSIFD"):
            yield filled(getattr(ROOT, name)(name, "A title;x;y;z", *axes), n)
        name = "TProfile" + f"{n}D" * (n > 1)
        yield filled(getattr(ROOT, name)(name, "", *axes), n + 1)
        h = ROOT.TEfficiency("TEfficiency" + f"{n}D" * (n > 1), "passed", *axes)
        for x in rng.normal(1, 1.5, (40, n)).tolist():
            h.FillWeighted(x[0] > 0.5, rng.uniform(1, 2), *x)
        yield h

    yield filled(ROOT.TH1D("unweighted", "π" * 200, *AXES[0]), 1, weighted=False)
    yield filled(ROOT.TH1D("variable", "", 99, np.geomspace(0.1, 9, 100)), 1)
    h = filled(ROOT.TH2D("drawn", "", *AXES[0], *AXES[1]), 2)
    h.SetContour(5)
    h.SetOption("colz")
    h.GetXaxis().SetRange(2, 3)
    h.GetYaxis().SetTimeFormat("%H")
    yield h

    # These are left to uproot.
    h = filled(ROOT.TH1D("labelled", "", *AXES[0]), 1)
    h.GetXaxis().SetBinLabel(1, "a")
    yield h
    h = filled(ROOT.TH1D("fitted", "", *AXES[0]), 1)
    h.Fit("pol0", "Q0")
    yield h
    h = filled(ROOT.TH1D("referenced", "", *AXES[0]), 1)
    ROOT.TRef(h)
    yield h
    h = ROOT.TEfficiency("priors", "", *AXES[0])
    h.SetBetaBinParameters(1, 2, 3)
    yield h


if __name__ == "__main__":
    os.chdir(Path(__file__).parent)  # a file keeps the path that it was written to
    ROOT.TH1.AddDirectory(False)
    for name, setting in COMPRESSIONS.items():
        path = f"classes-{name}.root"
        with ROOT.TFile(path, "RECREATE", "", setting) as file:
            for h in objects():
                file.WriteTObject(h)
