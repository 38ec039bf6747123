"""Write more_classes.root: THn, THnSparse, TH2Poly and RooHist, each from seeded entries."""

from array import array
from pathlib import Path

import numpy as np


def points(seed, dimension, count=3000):
    rng = np.random.RandomState(seed)
    return rng.normal(0.5, 0.2, (count, dimension)), rng.uniform(0.5, 1.5, count)


def thn(root, name, classname, bins, seed, *, weighted=True, shift=0.0, order=1):
    d = len(bins)
    h = getattr(root, classname)(
        name, "a title", d, array("i", bins), array("d", [0] * d), array("d", [1] * d)
    )
    if weighted:
        h.Sumw2()
    x, w = points(seed, d)
    x[:, -1] += shift
    for point, weight in zip(x[::order], w[::order], strict=True):
        h.Fill(array("d", point), weight if weighted else 1.0)
    return h


def poly(root, name, seed, shift=0.0):
    h = root.TH2Poly(name, "", 0, 1, 0, 1)
    h.Sumw2()
    for low in (0.0, 0.25, 0.5, 0.75):
        h._AddBin(low, 0, low + 0.25, 0.5)  # PyROOT's own AddBin takes only a polygon
    h._AddBin(0, 0.5, 1, 1)
    for (x, y), w in zip(*points(seed, 2), strict=True):
        h.Fill(x + shift, y, w)
    return h


def roohist(root, name, seed):
    h = root.TH1D(f"counts {name}", "", 20, 0, 1)
    h.SetDirectory(root.nullptr)
    for (x,) in points(seed, 1, 300)[0]:
        h.Fill(x)
    graph = root.RooHist(h)
    graph.SetName(name)
    return graph


def objects(root, seed, shift=0.0, order=1):
    changes = {"shift": shift, "order": order}
    return [
        thn(root, "dense", "THnD", [5, 4, 3], seed, **changes),
        thn(root, "counts", "THnF", [5, 4], seed, weighted=False, **changes),
        thn(root, "sparse", "THnSparseD", [5, 4, 3], seed, **changes),
        thn(root, "huge", "THnSparseF", [1000] * 7, seed, weighted=False, **changes),
        poly(root, "poly", seed, shift),
        roohist(root, "roohist", seed),
    ]


if __name__ == "__main__":
    import ROOT

    with ROOT.TFile(
        str(Path(__file__).with_name("more_classes.root")), "recreate"
    ) as file:
        for folder, *how in (
            ("a", 1),
            ("b", 2),
            ("shifted", 3, 0.1),
            ("reversed", 1, 0.0, -1),
        ):
            file.mkdir(folder).cd()
            for x in objects(ROOT, *how):
                x.Write()
