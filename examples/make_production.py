"""Write the example production: four toy Drell-Yan jobs, and a larger reference."""

from pathlib import Path

import hist
import numpy as np
import uproot

FOLDER = Path(__file__).parent / "production"


def write_job(path: Path, seed: int, events: int) -> None:
    """Write a job's histograms. A sixth of the weights are negative, as at NLO."""
    rng = np.random.default_rng(seed)
    weight = rng.lognormal(0, 0.3, events) * rng.choice(
        [1, -1], events, p=[5 / 6, 1 / 6]
    )
    mass = 91.19 + 1.25 * rng.standard_cauchy(events)
    pt, rapidity = rng.exponential(15, events), rng.normal(0, 1.8, events)
    phi = rng.uniform(-np.pi, np.pi, events)
    channel = rng.choice(["ee", "mumu", "tautau"], events, p=[0.49, 0.49, 0.02])
    new = hist.Hist.new
    histograms = {
        "z/mass": (new.Reg(60, 60, 120, label="mass [GeV]"), mass),
        "z/pt": (new.Reg(50, 0, 200, label="pT [GeV]"), pt),
        "z/phi": (new.Reg(20, -np.pi, np.pi, label="azimuth"), phi),
        "z/pt_rapidity": (
            new.Reg(15, 0, 120, label="pT [GeV]").Reg(12, -6, 6, label="rapidity"),
            *(pt, rapidity),
        ),
        "channel": (new.StrCat(["ee", "mumu", "tautau"], label="channel"), channel),
    }
    with uproot.recreate(path) as file:
        for name, (axes, *values) in histograms.items():
            file[name] = axes.Weight().fill(*values, weight=weight)


if __name__ == "__main__":
    for job in range(1, 5):
        write_job(FOLDER / f"job{job}.root", job, 20_000)
    write_job(FOLDER / "reference.root", 0, 200_000)
