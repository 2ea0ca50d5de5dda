"""Runs a batch under both shells, and says how each case differs."""
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from cases import Batch, Case
from grammar import may_stop_early, races_when_failing, survives_sigpipe
from packing import stored
from shells import Run, Shells, first_difference, parallel_lines, reported_stages
from tally import StageOutcome, outcomes

SIGPIPE = 141
END = "@@ end of case @@"


@dataclass(frozen=True)
class Result:
    output: bytes
    statuses: list[int]  # $?, then PIPESTATUS
    errors: bytes


@dataclass(frozen=True)
class Comparison:
    differences: dict[int, str]  # by the case's index
    parallel: int  # pipelines
    stages: list[list[StageOutcome]]  # of each case


def write_batch(batch: Batch, folder: Path) -> list[int]:
    """Writes script.sh and its inputs, and returns the line of each case's pipeline."""
    for file_name, data in batch.side_files:
        (folder / file_name).write_bytes(data)
    lines = []
    places = []
    for index, case in enumerate(batch.cases):
        name = str(index)
        for place, (file_name, data) in enumerate(zip(case.file_names(name), case.files)):
            (folder / file_name).write_bytes(stored(data, case.packing, place == case.damaged))
        old = f"echo old > {name}.out; " if case.sink == "append" else ""
        lines.append(f"export LC_ALL={case.locale}; {old}{{")
        if case.trusted:
            lines.append("# kq: trust")
        lines.append(case.pipeline(name))
        places.append(len(lines))
        lines.append(f'echo "{END} $? ${{PIPESTATUS[*]}}"; }} 2> {name}.err')
    (folder / "script.sh").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")
    return places


def take_file(path: Path) -> bytes:
    if not path.exists():
        return b""
    data = path.read_bytes()
    path.unlink()
    return data


def results(run: Run, folder: Path) -> list[Result]:
    """Of the cases that ended."""
    parts = re.split(END.encode() + rb" ([0-9 ]+)\n", run.output)
    return [Result(output + take_file(folder / f"{index}.out"), list(map(int, statuses.split())),
                   take_file(folder / f"{index}.err"))
            for index, (output, statuses) in enumerate(zip(parts[::2], parts[1::2]))]


def racing_stages(case: Case, want: Result) -> int:
    """How many first stages write to one that may end early. Under bash too, they may or may not meet SIGPIPE."""
    stages = zip(case.all_stages(""), want.statuses[1:])
    return max((index for index, (stage, status) in enumerate(stages)
                if may_stop_early(stage) or (status != 0 and want.errors)), default=0)


def settled_stages(case: Case, want: Result) -> int:
    """How many first stages write the same in every run of bash."""
    stages = case.all_stages("")
    return next((index for index, (stage, status) in enumerate(zip(stages, want.statuses[1:]))
                 if races_when_failing(stage) and status not in (0, SIGPIPE)), len(stages))


def difference(case: Case, want: Result, got: Result) -> str:
    stages = case.all_stages("")
    wrong_statuses = f"statuses: want {want.statuses}, got {got.statuses}"
    if len(want.statuses) != len(got.statuses):
        return wrong_statuses
    if (settled := settled_stages(case, want)) < len(stages):
        return "" if got.statuses[settled + 1] != 0 else wrong_statuses
    if got.output != want.output:
        return f"stdout, {first_difference(want.output, got.output)}"
    racing = racing_stages(case, want)
    pairs = list(enumerate(zip(want.statuses, got.statuses)))
    cut_short = [index for index, pair in pairs if 1 <= index <= racing
                 and (SIGPIPE in pair or (survives_sigpipe(stages[index - 1]) and any(pair)))]
    if any(a != b and index not in cut_short for index, (a, b) in pairs):
        return wrong_statuses
    # Messages may hold the time, and those of two stages may mix, so only their lines are counted.
    if (bool(want.errors), want.errors.count(b"\n")) != (bool(got.errors), got.errors.count(b"\n")) and not cut_short:
        return f"stderr: want {want.errors[:100]!r}, got {got.errors[:100]!r}"
    return ""


def compare(shells: Shells, batch: Batch) -> Comparison:
    with tempfile.TemporaryDirectory(dir=shells.scratch) as name:
        folder = Path(name)
        places = write_batch(batch, folder)
        reference = shells.bash(folder)
        wanted = results(reference, folder)
        if len(wanted) != len(batch.cases):
            raise RuntimeError(f"bash did not finish a script: {reference.errors!r}")
        run = shells.kq(folder, batch.options)
        found = results(run, folder)
        differences = {index: text for index, (case, want, got) in enumerate(zip(batch.cases, wanted, found))
                       if (text := difference(case, want, got))}
        if len(found) < len(wanted) or run.status != 0 or run.errors != reference.errors:
            differences[min(len(found), len(wanted) - 1)] = f"kq-mpi ended with {run.status}: {run.errors[-300:]!r}"
        reported = reported_stages(folder)
        stages = [outcomes(case, str(index), reported.get(line, []))
                  for index, (case, line) in enumerate(zip(batch.cases, places))]
        return Comparison(differences, len(parallel_lines(folder)), stages)
