"""Processes, executors and a dask cluster give the report of a serial run."""

import json
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from helpers import command, falling, write
from histgof import HistgofError, check

FILES = [f"job{i}.root" for i in range(5)]
MODES = [
    {},
    {"reference": "job0.root", "models": {"b": "models.py:spectrum"}},
    {"sum": True, "models": {"a": lambda x: np.exp(-x), "b": "expon()"}},
]


@pytest.fixture(autouse=True)
def production(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for i, file in enumerate(FILES):
        write(
            file, {"a": falling(i, slope=1 + (i == 3)), "b": falling([i, 1], sigma=0.5)}
        )
    (tmp_path / "models.py").write_text(
        "import math\ndef spectrum(x): return math.exp(-x)"
    )


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def assert_same_as_serial(**how):
    for mode in MODES:
        serial = check([*FILES, "absent.root"], **mode)
        assert serial.counts["fail"] == 1
        assert check([*FILES, "absent.root"], **mode, **how) == serial


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_jobs():
    assert_same_as_serial(jobs=2)


def test_executors():
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, spawn)):
        with executor:
            assert_same_as_serial(executor=executor)


@pytest.mark.filterwarnings("ignore")  # dask's own, about ports and deprecations
def test_dask(client, tmp_path):
    assert_same_as_serial(executor=client)
    options = "--model", "*=models.py:spectrum", "--json", "r.json"
    done = command("check", *FILES, *options, "--scheduler", client.scheduler.address)
    assert done.returncode == 1, done.stderr
    serial = check(FILES, models={"*": "models.py:spectrum"})
    assert json.loads((tmp_path / "r.json").read_text()) == serial.to_dict()


@pytest.mark.filterwarnings("ignore:.*multi-threaded.*fork")
def test_a_worker_that_dies():
    with pytest.raises(HistgofError, match="worker died"):
        check(FILES, models={"*": lambda x: os._exit(1)}, jobs=2)


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("sent", ["SIGINT", "SIGTERM"])
def test_an_interrupt_stops_the_workers(tmp_path, sent):
    (tmp_path / "slow.py").write_text(
        "import os, time\ndef f(x):\n    open(f'{os.getpid()}.pid', 'w').close()\n"
        "    time.sleep(600)"
    )
    options = "--jobs", "2", "--model", "*=slow.py:f", "--json", "r.json"
    line = [sys.executable, "-m", "histgof", "check", *FILES, *options]
    with subprocess.Popen(
        line,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    ) as process:
        while len(workers := list(tmp_path.glob("*.pid"))) < 2:
            assert process.poll() is None
            time.sleep(0.05)
        (os.killpg if sent == "SIGINT" else os.kill)(process.pid, getattr(signal, sent))
        assert process.communicate(timeout=60)[1] == "histgof: interrupted\n"
    assert process.returncode == 130
    assert not (tmp_path / "r.json").exists()
    for worker in workers:
        with pytest.raises(ProcessLookupError):
            os.kill(int(worker.stem), 0)
