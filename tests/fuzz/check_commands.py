#!/usr/bin/env python3
"""Check the templates of commands/ under bash alone: each must succeed on a plain input, and print the same twice."""
import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from random import Random

from cases import Case
from tool_grammar import Command, read_families
from tool_inputs import FORMATS, make_input, make_side_files


def fault(command: Command, form: str, folder: Path) -> str:
    """The input is given by name, and then through a pipe."""
    for source in ("operand", "cat"):
        case = Case((command.text,), (make_input(1, form, 30_000),), source, "pipe", "C")
        (folder / case.file_names("a")[0]).write_bytes(case.files[0])
        first, second = (subprocess.run(["bash", "-c", case.pipeline("a")], cwd=folder, stdin=subprocess.DEVNULL,
                                        capture_output=True) for _ in range(2))
        # Status 1 without a message is a search that found nothing.
        if first.returncode > 1 or (first.returncode == 1 and first.stderr):
            return f"status {first.returncode}: {first.stderr[:200]!r}"
        if first.stdout != second.stdout:
            return "two runs differ"
    return ""


def main() -> None:
    families = read_families()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(families), help=", ".join(families))
    parser.add_argument("--draws", type=int, default=3, help="of each template's holes")
    arguments = parser.parse_args()
    random = Random(1)
    commands = dict.fromkeys(families[name].fill(random, template) for name in arguments.names
                             for template in families[name].templates for _ in range(arguments.draws))
    faults = 0
    with tempfile.TemporaryDirectory(prefix="kq-commands-") as scratch:
        for name, data in make_side_files(1, 0):
            Path(scratch, name).write_bytes(data)
        for command in commands:
            form = random.choice(list(FORMATS) if "any" in command.takes else command.takes)
            if text := fault(command, form, Path(scratch)):
                print(f"{command.text}  # on {form}\n    {text}", flush=True)
                faults += 1
    print(f"{len(commands)} commands, {faults} faulty")
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
