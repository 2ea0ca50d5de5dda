"""Runs a batch under both shells, and says how each case differs."""
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

from cases import Batch, Case
from grammar import may_stop_early
from shells import Run, Shells, first_difference, parallel_lines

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
    parallel: int


def write_batch(batch: Batch, folder: Path) -> None:
    """Case n stands on line n + 1 of script.sh."""
    lines = []
    for index, case in enumerate(batch.cases):
        name = str(index)
        for file_name, data in zip(case.file_names(name), case.files):
            (folder / file_name).write_bytes(data)
        old = f"echo old > {name}.out; " if case.sink == "append" else ""
        lines.append(f'export LC_ALL={case.locale}; {old}'
                     f'{{ {case.pipeline(name)}; echo "{END} $? ${{PIPESTATUS[*]}}"; }} 2> {name}.err\n')
    (folder / "script.sh").write_text("".join(lines), encoding="utf-8")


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


def difference(case: Case, want: Result, got: Result) -> str:
    if got.output != want.output:
        return f"stdout, {first_difference(want.output, got.output)}"
    racing = racing_stages(case, want)
    pairs = list(enumerate(zip(want.statuses, got.statuses)))
    cut_short = [index for index, pair in pairs if 1 <= index <= racing and SIGPIPE in pair]
    if len(want.statuses) != len(got.statuses) or any(a != b and index not in cut_short for index, (a, b) in pairs):
        return f"statuses: want {want.statuses}, got {got.statuses}"
    if bool(want.errors) != bool(got.errors) and not cut_short:
        return f"stderr: want {want.errors[:100]!r}, got {got.errors[:100]!r}"
    return ""


def compare(shells: Shells, batch: Batch) -> Comparison:
    with tempfile.TemporaryDirectory(dir=shells.scratch) as name:
        folder = Path(name)
        write_batch(batch, folder)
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
        return Comparison(differences, len(parallel_lines(folder)))
