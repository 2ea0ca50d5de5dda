"""Runs a script under bash and under kq-mpi, in the same folder and environment."""
import argparse
import contextlib
import json
import os
import shlex
import signal
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Run:
    status: int
    output: bytes
    errors: bytes


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--kq", type=Path, default=Path("build/bin/kq-mpi"))
    parser.add_argument("--launch", default="", help="for example 'mpirun -np 3 --oversubscribe'")
    parser.add_argument("--timeout", type=int, default=300, help="seconds for one script")
    parser.add_argument("--cache", type=Path, help="keep the combiners here (default: start with none)")


class Shells:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self.kq_words = [*shlex.split(arguments.launch), str(arguments.kq.resolve())]
        self.timeout: int = arguments.timeout
        self.scratch = scratch
        self.cache: Path = (arguments.cache or scratch / "cache").resolve()
        # The environment is part of the cache's key, so it names no folder that changes from run to run.
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(self.cache),
            "LC_ALL": "C",
            "XDG_CACHE_HOME": str(self.cache),
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        } | {name: value for name, value in os.environ.items() if name.startswith(("SLURM_", "OMPI_"))}

    def locales(self) -> list[str]:
        """Those to test in. One with a real collation is compiled, if this machine has its source."""
        folder = self.cache / "locale"
        if not folder.exists():
            folder.mkdir(parents=True)
            with contextlib.suppress(FileNotFoundError):
                subprocess.run(["localedef", "-i", "en_US", "-f", "UTF-8", folder / "en_US.UTF-8"], capture_output=True)
        if not (folder / "en_US.UTF-8/LC_COLLATE").exists():
            return ["C", "C.UTF-8"]
        self.environment["LOCPATH"] = f"{folder}:/usr/lib/locale"
        return ["C", "C.UTF-8", "en_US.UTF-8"]

    def bash(self, folder: Path) -> Run:
        return self.run(["bash", "script.sh"], folder)

    def kq(self, folder: Path, options: Sequence[str]) -> Run:
        (folder / "report.json").unlink(missing_ok=True)
        return self.run([*self.kq_words, *options, "--report", "report.json", "script.sh"], folder)

    def run(self, words: list[str], folder: Path) -> Run:
        with subprocess.Popen(words, cwd=folder, env=self.environment, stdin=subprocess.DEVNULL,
                              stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as child:
            try:
                output, errors = child.communicate(timeout=self.timeout)
            except subprocess.TimeoutExpired:
                os.killpg(child.pid, signal.SIGKILL)
                output, errors = child.communicate()
                errors += b"no end in %d s\n" % self.timeout
            return Run(child.returncode, output, errors)


def reported_stages(folder: Path) -> dict[int, list[dict[str, Any]]]:
    """The stages in the report of kq-mpi's last run in `folder`, by the line of the script."""
    try:
        pipelines = json.loads((folder / "report.json").read_bytes())["pipelines"]
    except (FileNotFoundError, json.JSONDecodeError):
        return {}
    stages: dict[int, list[dict[str, Any]]] = {}
    for pipeline in pipelines:
        stages.setdefault(pipeline["line"], []).extend(pipeline["stages"])
    return stages


def was_split(stage: dict[str, Any]) -> bool:
    return bool(stage["parallel"] and stage["pieces"] > 1)


def parallel_lines(folder: Path) -> set[int]:
    """The lines of the script on which kq-mpi's last run in `folder` split a stage, other than a plain cat."""
    return {line for line, stages in reported_stages(folder).items()
            if any(was_split(stage) and not is_plain_cat(stage["argv"]) for stage in stages)}


def is_plain_cat(argv: list[str]) -> bool:
    return argv[0] == "cat" and not any(word.startswith("-") for word in argv)


def first_difference(want: bytes, got: bytes) -> str:
    for number, (wanted, found) in enumerate(zip(want.split(b"\n"), got.split(b"\n")), 1):
        if wanted != found:
            return f"line {number}: want {wanted[:60]!r}, got {found[:60]!r}"
    return f"want {len(want)} bytes, got {len(got)}"
