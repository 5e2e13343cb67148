"""A harmless attack that logs each run, and misbehaves as the files beside it say."""

import csv
import os
import time
from pathlib import Path

from carla_app.attacks import Attack

HERE = Path(__file__).parent


class Spy(Attack):
    def spoof(self, t):
        if t == 0:
            self._begin(self.scene.scenario.seed)
        return ()

    def _begin(self, seed):
        with (HERE / "log").open("a") as log:
            log.write(f"{seed} {os.getpid()} {os.environ.get('OMP_NUM_THREADS')}\n")
        if (HERE / f"raise-{seed}").exists():
            raise ZeroDivisionError("as asked")
        if (HERE / f"exit-{seed}").exists():
            os._exit(7)
        while (HERE / f"hang-{seed}").exists():
            time.sleep(0.02)


def skip_plots(monkeypatch):
    """Drawing would take longer than the runs."""
    monkeypatch.setattr("carla_app.studies.attacks._plot", lambda report, cases: None)


def install(folder):
    """Copy this plug-in to `folder`, and return a small study of it that writes to `folder`/out."""
    (folder / "spy.py").write_bytes(Path(__file__).read_bytes())
    flags = ["--world=embedded", "--defence=mitigated", "--set=traffic.vehicles=1", "--runs=4"]
    return ["attacks", *flags, "--attack", f"{folder / 'spy.py'}:Spy", "--out", str(folder / "out")]


def logged(folder):
    """The seed, process and thread limit of each run so far."""
    lines = (folder / "log").read_text().splitlines() if (folder / "log").exists() else []
    return [(int(seed), int(pid), threads) for seed, pid, threads in map(str.split, lines)]


def wait_for_run(folder, seed):
    """The process that has begun the run of this seed."""
    for _ in range(6000):
        for begun, pid, _ in logged(folder):
            if begun == seed:
                return pid
        time.sleep(0.05)
    raise TimeoutError(f"the run of seed {seed} never began")


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
