"""Small random productions with random damage: nothing slips through, in any mode."""

import collections
import tempfile
from pathlib import Path

import hist
import numpy as np
import uproot
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from helpers import falling, without_sumw2, write
from histgof import check

NAMES = ["a", "b", "dir/c", "dir/d"]
IN_MEMORY = {
    "no Sumw2": without_sumw2,
    "NaN": lambda h: h.fill(1, weight=np.nan),
    "emptied": lambda h: h.reset(),
    "negated": lambda h: h * -1,
    "one bin": lambda h: h[::20j],
    "other bins": lambda h: hist.Hist(
        hist.axis.Regular(20, 0, 10.02), storage="weight", data=h.view()
    ),
    "gone": lambda h: None,
}
ON_DISK = ["cut", "never closed", "keys", "directory", "object", "void"]


def spoil(path, name, how, rng):
    data = bytearray(Path(path).read_bytes())
    with uproot.open(path) as file:
        if how == "cut":
            del data[rng.integers(len(data)) :]
        elif how == "never closed":
            # A killed job leaves no list of keys, and only its first records.
            at = file.file.fBEGIN + file.file.fNbytesName + 26
            data[at : at + 4] = bytes(4)
            data[12:16] = file.key("a").fSeekKey.to_bytes(4)
            del data[file.key(name).fSeekKey :]
        else:
            at = {
                "keys": file.fSeekKeys + rng.integers(200),
                "directory": file["dir"].fSeekKeys + rng.integers(120),
                "object": file.key(name).fSeekKey + rng.integers(300),
            }[how]
            data[at : at + 40] = rng.bytes(40) if rng.random() < 0.5 else bytes(40)
    Path(path).write_bytes(data)


@settings(max_examples=120, phases=[Phase.generate])
@given(
    mode=st.sampled_from(["reference", "jobs", "models", "sum", "sum of models"]),
    count=st.integers(3, 5),
    bad=st.sampled_from([None, *NAMES]),
    damages=st.lists(
        st.tuples(
            st.integers(0, 1),
            st.sampled_from(NAMES),
            st.sampled_from([*IN_MEMORY, *ON_DISK]),
        ),
        max_size=2,
        unique_by=lambda x: x[0],
    ),
    seed=st.integers(0, 1000),
)
def test_nothing_slips_through(mode, count, bad, damages, seed):
    def job(i, events=2000):
        return {
            x: falling(
                [seed, i, n],
                events,
                0.3,
                bins=20,
                slope=10 if (i, x) == (0, bad) else 1,
            )
            for n, x in enumerate(NAMES)
        }

    with tempfile.TemporaryDirectory() as folder:
        options = {"sum": "sum" in mode, "plots": 0, "alpha": 1e-6}
        if "models" in mode:
            options["models"] = {"*": "expon()"}
        elif mode != "jobs":
            # Large enough to show one bad job in a sum of six, whatever the seed.
            options["reference"] = write(f"{folder}/reference", job(9, 10_000))
        # The sound files must be half of all, and outnumber those with the same damage.
        if len(damages) == 2:
            count = max(count + 1, 5 if damages[0][1:] == damages[1][1:] else 4)
        files = [write(f"{folder}/{i}", job(i)) for i in range(count)]
        assert check(files, **options).passed == (bad is None)

        for i, name, how in damages:
            content = {} if how == "void" else job(i)
            if how in IN_MEMORY:
                content[name] = IN_MEMORY[how](content[name])
            write(files[i], {k: x for k, x in content.items() if x is not None})
            if how in ON_DISK[:-1]:
                spoil(files[i], name, how, np.random.default_rng(seed))
        report = check(files, **options)

    rows = collections.Counter((row.file, row.name) for row in report.histograms)
    assert set(rows.values()) <= {1}
    in_sum = {name for file, name in rows if file.startswith("sum of")}
    for file in set(files) - set(report.unreadable):
        assert all((file, name) in rows or name in in_sum for name in NAMES)
    if bad is not None:
        assert not report.passed
    for i, name, how in damages:
        if how in IN_MEMORY:
            (status,) = (
                x.status
                for x in report.histograms
                if (x.file, x.name) == (files[i], name)
            )
            # A function can be integrated over any bins.
            is_sound = (mode, how) == ("models", "other bins") and (i, name) != (0, bad)
            assert status in (["pass"] if is_sound else ["fail", "error", "missing"])
    sound = (
        set(files) - {files[i] for i, *_ in damages} - ({files[0]} if bad else set())
    )
    if not (bad and damages):
        assert {x.status for x in report.histograms if x.file in sound} <= {"pass"}
