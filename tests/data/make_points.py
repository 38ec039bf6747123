"""Write profiles, efficiencies and graphs with real ROOT, and what ROOT says they hold.

PYTHONPATH=tests python tests/data/make_points.py
"""

import json
from pathlib import Path

import numpy as np
import ROOT

HERE = Path(__file__).parent
SHAPES = {1: (4,), 2: (3, 2), 3: (2, 3, 2)}
rng = np.random.default_rng(10)


def booked(cls, name, dimension, *more):
    return cls(
        name, "", *(x for n in SHAPES[dimension] for x in (n, 0.0, float(n))), *more
    )


def events(dimension, weighted):
    x = rng.uniform(0, SHAPES[dimension], (3000, dimension))
    return zip(
        x.tolist(),
        rng.uniform(0.5, 2, 3000) if weighted else np.ones(3000),
        strict=True,
    )


def each_bin(h, dimension, *methods):
    index = getattr(h, "GetGlobalBin", None) or h.GetBin
    bins = [index(*(i + 1 for i in at)) for at in np.ndindex(SHAPES[dimension])]
    return [[getattr(h, method)(i) for i in bins] for method in methods]


def profiles():
    classes = {1: ROOT.TProfile, 2: ROOT.TProfile2D, 3: ROOT.TProfile3D}
    for name, dimension, option, weighted in [
        *((f"profile_{x}", 1, x, False) for x in "sig"),
        *((f"profile{n}", n, "", False) for n in classes),
        *((f"weighted_profile{n}", n, "", True) for n in classes),
    ]:
        h = booked(classes[dimension], name, dimension, option)
        for x, w in events(dimension, weighted):
            h.Fill(*x, rng.normal(sum(x), 2), w)
        plain = h.Clone()
        plain.SetErrorOption("")
        yield h, each_bin(plain, dimension, "GetBinContent", "GetBinError")


def efficiencies():
    for dimension in SHAPES:
        for weighted in (False, True):
            h = booked(
                ROOT.TEfficiency,
                f"{'weighted_' * weighted}efficiency{dimension}",
                dimension,
            )
            for x, w in events(dimension, weighted):
                passed = bool(rng.random() < 0.4 + 0.05 * sum(x))
                h.FillWeighted(passed, w, *x) if weighted else h.Fill(passed, *x)
            errors = (
                [] if weighted else ["GetEfficiencyErrorLow", "GetEfficiencyErrorUp"]
            )
            yield h, each_bin(h, dimension, "GetEfficiency", *errors)


def values():
    x, y, errors = np.array([[3.0, 1, 2], [6.5, 2.1, 3.8], [0.5, 0.1, 0.2]])
    graphs = {
        "graph": ROOT.TGraphErrors(3, x, y, 0 * x, errors),
        "asymmetric": ROOT.TGraphAsymmErrors(3, x, y, x / 9, x / 9, errors, 2 * errors),
        "drifted": ROOT.TGraphErrors(3, x + 0.05, y + errors, x / 9, errors),
        "longer": ROOT.TGraphErrors(
            4, *(np.append(k, 1.5) for k in (x, y, 0 * x, errors))
        ),
        "bare": ROOT.TGraph(3, x, y),
    }
    line = ROOT.TF1("line", "2 * x", 0, 4)
    for name, graph in graphs.items():
        graph.SetName(name)
        exact = graph.Clone()
        for i in range(3 * (name == "asymmetric")):
            exact.SetPointEXlow(i, 0)
            exact.SetPointEXhigh(i, 0)
        yield graph, exact.Chisquare(line) if name in ("graph", "asymmetric") else None

    found, made, width = (
        booked(ROOT.TH1D, name, 1) for name in ("found", "made", "set")
    )
    for x, _ in events(1, False):
        made.Fill(*x)
        if rng.random() < 0.9:
            found.Fill(*x)
    divided = found.Clone("divided")
    divided.Divide(found, made, 1, 1, "B")
    for i in range(1, 5):
        width.SetBinContent(i, 10.0 * i)
        width.SetBinError(i, 0.1)
    for h in (divided, width, made):
        yield h, each_bin(h, 1, "GetBinContent", "GetBinError")


def holding_numbers(x):
    """Yield an object of each class that holds numbers, one of which is `x`."""
    shape = np.array([2], np.int32), np.zeros(1), np.ones(1)
    found = {
        "graph": ROOT.TGraph(2, np.arange(2.0), np.array([1, x])),
        "thn": ROOT.THnD("thn", "", 1, *shape),
        "sparse": ROOT.THnSparseD("sparse", "", 1, *shape),
        "poly": ROOT.TH2Poly("poly", "", 0, 1, 0, 1),
        "vector": ROOT.TVectorD(2, np.array([1, x])),
        "parameter": ROOT.TParameter["double"]("parameter", x),
        "function": ROOT.TF1("function", "pol0", 0, 1),
        "profile": booked(ROOT.TProfile, "profile", 1),
        "efficiency": booked(ROOT.TEfficiency, "efficiency", 1),
    }
    for name in ("thn", "sparse"):
        found[name].Fill(np.array([0.2]), x)
    found["poly"].AddBin(
        ROOT.TGraph(4, np.array([0.0, 1, 1, 0]), np.array([0.0, 0, 1, 1]))
    )
    found["poly"].Fill(0.5, 0.5, x)
    found["function"].SetParameter(0, x)
    found["profile"].Fill(0.5, x)
    found["efficiency"].Fill(x > 2, 0.5)
    return found.items()


def write_numbers(file):
    for version, value in (("old", 2.0), ("new", 3.0)):
        top = file.mkdir(version)
        for how, x in (("same", 2.0), ("changed", value)):
            folder = top.mkdir(how)
            for name, item in holding_numbers(x):
                folder.WriteTObject(item, name)


if __name__ == "__main__":
    ROOT.TH1.AddDirectory(False)
    expected = {}
    with ROOT.TFile(
        str(HERE / "points.root?reproducible=points.root"), "RECREATE"
    ) as file:
        for make in (profiles, efficiencies, values):
            for item, numbers in make():
                file.WriteTObject(item)
                expected[item.GetName()] = numbers
    with ROOT.TFile(
        str(HERE / "numbers.root?reproducible=numbers.root"), "RECREATE"
    ) as file:
        write_numbers(file)
    (HERE / "points.json").write_text(json.dumps(expected) + "\n")
