#!/usr/bin/env python3
"""Compare kq-mpi with bash on the commands of traps.txt, over an input whose odd lines are few and far in."""
import argparse
import shutil
import sys
import tempfile
from pathlib import Path
from random import Random

from shells import Shells, add_arguments, first_difference, parallel_lines

OPTIONS = ["--min-input", "0", "--piece-size", "96K", "--jobs", "2"]
FILTERS = ["toggle", "every", "pages", "budget", "far", "wide", "joins", "decodes"]
FAILURE_OF_KQ = 125


def make_input() -> bytes:
    random = Random(1)
    words = ["".join(random.choices("abcdefgh", k=random.randint(2, 6))) for _ in range(500)]
    lines = [f"{random.choice(words)} {random.choice(words)} {random.randrange(900)} {random.randrange(90)}"
             for _ in range(100_000)]
    lines[23_456] = lines[81_234] = "<<fence>>"
    lines[34_567] = "w" * 5000
    lines[45_678] = "six fields 007 1e2 in here"
    lines[56_789] = "huge value 7.0 9007199254740993"
    lines[67_890] = "text value 1 none"
    lines[88_000:94_000] = [f"{line} continued ~~" for line in lines[88_000:94_000]]
    return "".join(f"{line}\n" for line in lines).encode()


def judge(shells: Shells, folder: Path, admitted: bool) -> tuple[bool, str]:
    """Whether the script in `folder` passes, and how it went."""
    want = shells.bash(folder)
    if want.status != 0 or want.errors or not want.output:
        return False, f"shows nothing under bash: {want.errors!r}"
    got = shells.kq(folder, OPTIONS)
    if got == want:
        return True, "same, parallel" if parallel_lines(folder) else "same, serial"
    text = f"DIFFERS: status {got.status}, {first_difference(want.output, got.output)} {got.errors[:200]!r}"
    if admitted and shells.kq(folder, [*OPTIONS, "--verify"]).status == FAILURE_OF_KQ:
        return True, "differs, and --verify says so"
    return False, text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--sly", type=Path, default=Path("build/tests/sly"), help="the program built from sly.c")
    parser.add_argument("names", nargs="*", help="run the traps whose names start with one of these")
    arguments = parser.parse_args()
    table = Path(__file__).with_name("traps.txt").read_text(encoding="utf-8").splitlines()
    traps = [line.split(maxsplit=1) for line in table
             if line[:1].isalpha() and line.startswith(tuple(arguments.names or [""]))]
    passed = []
    with tempfile.TemporaryDirectory(prefix="kq-traps-") as scratch:
        shells = Shells(arguments, Path(scratch))
        folder = Path(scratch) / "work"
        folder.mkdir()
        (folder / "in").write_bytes(make_input())
        for name in FILTERS:
            shutil.copy(arguments.sly, folder / name)
        for name, script in traps:
            (folder / "script.sh").write_text(script + "\n", encoding="utf-8")
            holds, text = judge(shells, folder, admitted=name.endswith("!"))
            print(f"{name:24}{text}", flush=True)
            passed.append(holds)
    print(f"{sum(passed)} of {len(passed)} hold")
    sys.exit(not passed or not all(passed))


if __name__ == "__main__":
    main()
