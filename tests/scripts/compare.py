#!/usr/bin/env python3
"""Run each case of the *.cases files under bash and under kq-mpi, and compare stdout, stderr, status and files.

A case starts at a line `=== name`, and finds its data in $DATA. Lines that start with `#:` are directives:
  #: parallel tr sort   the report must show a parallel stage for each of these commands
  #: serial tee         and for none of these
  #: ahead gzip         each of these commands must have run ahead of bash
  #: in-turn shuf       and none of these
  #: redone factor      a guard must have sent each stage of this command back to a serial run
  #: options --verify   further options for kq-mpi
  #: stdin words        this file of $DATA is piped to the script
  #: start -c           the text is given with -c; or `shebang`, and the file is executed
  #: no-launcher        a launcher itself changes what the case looks at
"""
import argparse
import contextlib
import json
import os
import random
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, fields
from pathlib import Path

OPTIONS = ["--min-input", "0", "--piece-size", "4K"]
ARGUMENTS = ["first", "second word", "--explain"]
TIMEOUT_SECONDS = 120


@dataclass
class Case:
    name: str
    script: str

    def directive(self, name: str) -> list[str] | None:
        for line in self.script.splitlines():
            if line.split()[:2] == ["#:", name]:
                return line.split()[2:]
        return None


@dataclass
class Result:
    stdout: bytes
    stderr: bytes
    status: int
    files: dict[str, tuple[int, bytes]]


def read_cases(path: Path) -> list[Case]:
    parts = [part.partition("\n") for part in path.read_text(encoding="utf-8").split("\n=== ")[1:]]
    return [Case(f"{path.stem}/{name}", script) for name, _, script in parts]


def make_data(folder: Path) -> None:
    rng = random.Random(1)
    vocabulary = ["".join(rng.choices("aeioubcdklmnrst", k=rng.randint(2, 8))) for _ in range(300)] + ["Ada", "Bo"]

    def word() -> str:
        return vocabulary[int(len(vocabulary) * rng.random() ** 2) - 2]

    def table(count: int, separator: str, *columns: list[str]) -> str:
        return "".join(separator.join(rng.choice(column) for column in columns) + "\n" for _ in range(count))

    numbers = [str(n) for n in range(1, 1000)]
    prose = "".join(" ".join(word() for _ in range(rng.randint(0, 11))) + "\n" for _ in range(900))
    accented = prose.replace("e", "é").replace("o", "ö")
    texts = {
        "prose": prose,
        "words": "".join(word() + "\n" for _ in range(5000)),
        "many": "".join(f"line {n} {word()}\n" for n in range(20000)),
        "numbers": table(6000, "", numbers),
        "orders.csv": "item,city,amount\n" + table(1500, ",", vocabulary[:40], ["Oslo", "Lima", "Pune"], numbers),
        "hits.log": table(1200, " ", [f"10.0.0.{n}" for n in range(30)], ["GET", "PUT"], vocabulary, ["200", "404"]),
        "few": "Ada\nBo\n",
        "empty": "",
        "blank": "\n" * 9000,
        "unended": prose + "no newline",
        "crlf": prose.replace("\n", "\r\n"),
        "utf8": accented,
        "long": prose[:6000] + "wide " * 5000 + prose[6000:],
        "nul": prose + "a\0b\n" + prose[:5000],
    }
    # The odd line lies past all that can be sampled of a stream, and between the samples of a file.
    counted = [f"{n:>24}\n" for n in range(1000, 70000)]
    for name, odd in {"sound": "", "late-word": "oops\n", "late-nul": "1\0\n"}.items():
        texts[name] = "".join([*counted[:63001], odd, *counted[63001:]])
    folder.mkdir()
    for name, text in texts.items():
        (folder / name).write_bytes(text.encode())
    (folder / "latin1").write_bytes(accented.encode("latin-1"))
    (folder / "utf16").write_bytes(prose.encode("utf-16"))


class Bench:
    """Both runs of a case use the same paths and environment, so that they may print them."""

    def __init__(self, root: Path, kq: Path, launch: list[str]) -> None:
        self.root, self.kq, self.launch = root, kq, launch
        self.report = root / "report.json"
        self.environment = {
            "KQ_PEER_TIMEOUT": str(TIMEOUT_SECONDS),
            "PATH": os.environ["PATH"],
            "HOME": str(root),
            "LC_ALL": "C",
            "DATA": str(root / "data"),
            "XDG_CACHE_HOME": str(root / "cache"),
            "OMPI_ALLOW_RUN_AS_ROOT": "1",
            "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        }
        make_data(root / "data")

    def command(self, case: Case, shell: list[str]) -> list[str]:
        start = case.directive("start")
        if start == ["-c"]:
            return [*shell, "-c", case.script, "name", *ARGUMENTS]
        script = self.root / "case.sh"
        shebang = f"#!/usr/bin/env -S {shlex.join(shell)}\n" if start == ["shebang"] else ""
        script.write_text(shebang + case.script, encoding="utf-8")
        script.chmod(0o755)
        return [*([] if shebang else shell), str(script), *ARGUMENTS]

    def run(self, case: Case, command: list[str]) -> Result:
        work = self.root / "work"
        shutil.rmtree(work, ignore_errors=True)
        work.mkdir()
        shutil.copy("/usr/bin/gzip", self.root / "old-gzip")
        feed = b"".join((self.root / "data" / name).read_bytes() for name in case.directive("stdin") or [])
        pipe = subprocess.PIPE
        with subprocess.Popen(command, cwd=work, env=self.environment, stdin=pipe, stdout=pipe, stderr=pipe,
                              start_new_session=True) as child:
            try:
                stdout, stderr = child.communicate(feed, timeout=TIMEOUT_SECONDS)
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)
        files = {str(p.relative_to(work)): (p.stat().st_mode, p.read_bytes()) for p in work.rglob("*") if p.is_file()}
        return Result(stdout, stderr, child.returncode if child.returncode >= 0 else 128 - child.returncode, files)

    def fault(self, case: Case) -> str | None:
        want = self.run(case, self.command(case, ["bash"]))
        return self.result_fault(case, want) or self.plan_fault(case)

    def result_fault(self, case: Case, want: Result) -> str | None:
        self.report.unlink(missing_ok=True)
        kq = [str(self.kq), *OPTIONS, *(case.directive("options") or []), f"--report={self.report}"]
        try:
            got = self.run(case, self.launch + self.command(case, kq))
        except subprocess.TimeoutExpired:
            return f"no end in {TIMEOUT_SECONDS} s"
        if self.launch and want.status != 0 and got.stderr.startswith(want.stderr):
            got.stderr = want.stderr  # a launcher adds a notice of its own
        for field in fields(Result):
            if getattr(want, field.name) != getattr(got, field.name):
                return f"{field.name}: {difference(repr(getattr(want, field.name)), repr(getattr(got, field.name)))}"
        return None

    def plan_fault(self, case: Case) -> str | None:
        pipelines = json.loads(self.report.read_text())["pipelines"] if self.report.exists() else []
        stages = [(Path(stage["argv"][0]).name, stage) for pipeline in pipelines for stage in pipeline["stages"]]
        parallel = {name for name, stage in stages if stage["parallel"] and stage["pieces"] > 1}
        for wanted in case.directive("parallel") or []:
            if wanted not in parallel:
                return f"{wanted} was serial: {[stage['reason'] for name, stage in stages if name == wanted]}"
        ahead = {name for name, stage in stages if stage["ahead"]}
        if missing := set(case.directive("ahead") or []) - ahead:
            return f"{' '.join(missing)} never ran ahead"
        if early := ahead.intersection(case.directive("in-turn") or []):
            return f"{' '.join(early)} ran ahead"
        for wanted in case.directive("redone") or []:
            reasons = [stage["reason"] for name, stage in stages if name == wanted]
            if not reasons or not all(str(reason).startswith("was redone serially") for reason in reasons):
                return f"{wanted} wasn't redone: {reasons}"
        forbidden = parallel.intersection(case.directive("serial") or [])
        return f"{' '.join(forbidden)} was parallel" if forbidden else None


def difference(want: str, got: str) -> str:
    start = max(0, len(os.path.commonprefix([want, got])) - 30)
    return f"want {want[start:start + 160]}, got {got[start:start + 160]}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*", help="run only the cases whose file/name starts with one of these")
    parser.add_argument("--kq", type=Path, default=Path("build/bin/kq-mpi"))
    parser.add_argument("--launch", default="", help="such as 'mpirun -np 3 --oversubscribe'")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="run only every Nth case")
    parser.add_argument("--verbose", action="store_true", help="list the cases that hold too, with their times")
    args = parser.parse_args()

    cases = [case for path in sorted(Path(__file__).parent.glob("*.cases")) for case in read_cases(path)]
    cases = [case for case in cases if case.name.startswith(tuple(args.names or [""]))]
    cases = [case for case in cases if not args.launch or case.directive("no-launcher") is None][::args.every]
    if not cases:
        parser.error("no case has such a name")
    failed = 0
    with tempfile.TemporaryDirectory(prefix="kq-scripts-") as root:
        bench = Bench(Path(root), args.kq.resolve(), shlex.split(args.launch))
        for case in cases:
            start = time.monotonic()
            fault = bench.fault(case)
            failed += fault is not None
            if fault or args.verbose:
                print(f"{case.name} ({time.monotonic() - start:.1f} s): {fault or 'holds'}", flush=True)
    print(f"{len(cases) - failed} of {len(cases)} cases hold")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
