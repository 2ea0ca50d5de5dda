"""Runs one script under one runner, and says what it took."""
import hashlib
import json
import os
import shlex
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import data

KQ = os.environ.get("KQ_MPI", str(Path(__file__).resolve().parents[1] / "build" / "bin" / "kq-mpi"))
MPIRUN = "mpirun -np {ranks} --oversubscribe --bind-to none"
CORES = len(os.sched_getaffinity(0))


@dataclass
class Run:
    seconds: float
    digest: str
    report: dict[str, Any]

    def each_rank(self, *fields: str) -> list[float]:
        return [sum(rank[field] for field in fields) for rank in self.report["ranks"]]

    @property
    def pipeline_seconds(self) -> float:
        """Without the launcher's start-up."""
        return float(sum(pipeline["seconds"] for pipeline in self.report["pipelines"]))


class Bench:
    """A working folder and a cache, beside the data so that other nodes see them too."""

    def __init__(self, locale: str = "C.UTF-8") -> None:
        data.FOLDER.mkdir(parents=True, exist_ok=True)
        self.folder = tempfile.TemporaryDirectory(dir=data.FOLDER)
        self.path = Path(self.folder.name)
        self.locale = locale
        self.caches = 0

    def empty_cache(self) -> None:
        self.caches += 1

    def run(self, command: list[str], script: str, megabytes: float) -> Run:
        """The script's output goes to a file, and its inputs are in $D."""
        (self.path / "job.sh").write_text(f"exec >out\n{script}\n")
        report = self.path / "report.json"
        for stale in (report, self.path / "out"):
            stale.unlink(missing_ok=True)
        environment = {**os.environ, "D": str(data.folder_for(script, megabytes)), "LC_ALL": self.locale,
                       "XDG_CACHE_HOME": str(self.path / f"cache-{self.caches}"), "OMPI_ALLOW_RUN_AS_ROOT": "1",
                       "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
        start = time.perf_counter()
        subprocess.run([*command, "job.sh"], cwd=self.path, env=environment, stdin=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - start
        digest = hashlib.sha1()
        with (self.path / "out").open("rb") as output:
            while block := output.read(1 << 20):
                digest.update(block)
        return Run(seconds, digest.hexdigest(), json.loads(report.read_text()) if report.exists() else {})

    def bash(self, script: str, megabytes: float) -> Run:
        return self.run(["bash"], script, megabytes)

    def kq(self, script: str, megabytes: float, options: str = "", launch: str = "", ranks: int = 1) -> Run:
        launcher = shlex.split(launch.replace("{ranks}", str(ranks)))
        command = [*launcher, KQ, "--no-progress", "--report", "report.json", *options.split()]
        return self.run(command, script, megabytes)


def same_output(expected: Run, got: Run) -> Run:
    if got.digest != expected.digest:
        raise SystemExit("the output isn't bash's")
    return got


def verdict(text: str, holds: bool) -> bool:
    print(f"{'ok    ' if holds else 'MISSED'} {text}", flush=True)
    return holds
