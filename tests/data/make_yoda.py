"""Write yoda/v3.yoda, and yoda/expected.json with what YODA itself reads from each file there.

It needs YODA, from conda-forge.
"""

import json
from pathlib import Path

import numpy as np
import yoda

FOLDER = Path(__file__).with_name("yoda")


def objects():
    rng, edges = np.random.RandomState(1), [0.0, 0.5, 1.0, 2.0]
    h1, gaps = (yoda.Histo1D(edges, f"/T/{x}", "a title") for x in ("h1", "gaps"))
    h2, p1 = (
        yoda.Histo2D(edges, [0.0, 1.0, 2.0], "/T/h2"),
        yoda.Profile1D(edges, "/T/p1"),
    )
    p2 = yoda.Profile2D(edges, [0.0, 1.0, 2.0], "/T/p2")
    numbers = yoda.BinnedHisto1D([3, 1, 2], path="/T/numbers")
    words = yoda.BinnedHisto1D(["e, mu", 'a "b"', "$\\geq 4$"], path="/T/words")
    mixed = yoda.BinnedHisto2D(["a", "b"], edges, path="/T/mixed")
    counter = yoda.Counter("/T/counter")
    gaps.maskBin(2)
    for x, y, z, w in rng.normal([0.8, 1, 5, 1], [0.8, 0.7, 1, 0.5], (300, 4)):
        for h in (h1, gaps):
            h.fill(x, w)
        h2.fill(x, y, w)
        p1.fill(x, z, w)
        p2.fill(x, y, z, w)
        numbers.fill(int(3 * x), w)
        words.fill(["e, mu", 'a "b"', "$\\geq 4$", "other"][int(10 * z) % 4], w)
        mixed.fill("abc"[int(10 * z) % 3], x, w)
        counter.fill(w)
    estimate = yoda.Estimate1D(edges, "/REF/T/data")
    for i in (1, 2, 3):
        estimate.bin(i).setVal(10.0 * i)
        estimate.bin(i).setErr(-1.0, 2.0, "stat")
        estimate.bin(i).setErr(0.5 * i, -0.3 * i, "sys,lumi")
    scatter = estimate.mkScatter()
    scatter.setPath("/T/scatter")
    return [
        h1,
        gaps,
        h2,
        p1,
        p2,
        numbers,
        words,
        mixed,
        counter,
        estimate,
        h2.mkEstimate("/T/e2"),
        scatter,
    ]


def numbers_of(x):
    """Return, for each bin that is no flow bin, where it lies and what it holds."""
    if "Counter" in x.type():
        return [[[0], x.sumW(), x.sumW2()]]
    if "Scatter" in x.type():
        return [[[p.x()], p.y(), *(e * e for e in p.yErrs())] for p in x.points()]
    rows = []
    for b in x.bins():
        mids = (getattr(b, f"{k}Mid", lambda: None)() for k in "xy"[: x.binDim()])
        place = [
            getattr(b, f"{k}Edge")() if y is None else y
            for k, y in zip("xy", mids, strict=False)
        ]
        if "Estimate" in x.type():
            rows.append([place, b.val(), *(e * e for e in b.totalErr())])
        else:
            name = "sumW" + "YZ"[x.binDim() - 1]
            more = [getattr(b, name + k)() for k in ("", "2") if "Profile" in x.type()]
            rows.append([place, b.sumW(), b.sumW2(), *more])
    return rows


if __name__ == "__main__":
    yoda.write(objects(), str(FOLDER / "v3.yoda"))
    expected = {
        path.name: {k: numbers_of(x) for k, x in yoda.read(str(path)).items()}
        for path in sorted(FOLDER.glob("v?.yoda"))
    }
    (FOLDER / "expected.json").write_text(json.dumps(expected) + "\n")
