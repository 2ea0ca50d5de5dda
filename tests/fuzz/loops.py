#!/usr/bin/env python3
"""Compare kq-mpi with bash on random loops: stdout, stderr, the status, and all files, links and modes afterwards."""
import argparse
import json
import os
import shutil
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from random import Random

from loop_grammar import SETUP, make_files, make_loop
from shells import Shells, add_arguments

State = dict[str, tuple[int, bytes]]


def take_state(folder: Path) -> State:
    """Of one loop's folder, which is removed. Two stages' messages may mix in bash too, so only their bytes count."""
    state = {}
    for path in folder.rglob("*"):
        content = os.readlink(path).encode() if path.is_symlink() else b"" if path.is_dir() else path.read_bytes()
        state[str(path.relative_to(folder))] = (path.lstat().st_mode, content)
    for name in ("stdout", "stderr"):
        content = folder.with_suffix(f".{name}").read_bytes()
        state[name] = (0, bytes(sorted(content)) if name == "stderr" else content)
    shutil.rmtree(folder)
    return state


def write_script(loops: list[str], files: dict[str, str], folder: Path) -> None:
    (folder / "in").mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        (folder / "in" / name).write_text(text)
    (folder / "script.sh").write_text("".join(
        f"mkdir {index}; (cd {index}; {SETUP}; {loop}; echo $? $total $word $key) > {index}.stdout 2> {index}.stderr\n"
        for index, loop in enumerate(loops)))


def run_batch(shells: Shells, arguments: argparse.Namespace, start: int) -> tuple[int, int]:
    """Returns how many of its loops were wrong, and how many had a turn that ran ahead."""
    random = Random(f"{arguments.seed} {start}")
    loops = [make_loop(random) for _ in range(min(arguments.batch, arguments.count - start))]
    files = make_files(random)
    options = ["--min-input", "0", "--jobs", random.choice("124")] + ["--verify"] * (random.random() < 0.1)
    with tempfile.TemporaryDirectory(dir=shells.scratch) as name:
        folder = Path(name)
        write_script(loops, files, folder)
        reference = shells.bash(folder)
        wanted = [take_state(folder / str(index)) for index in range(len(loops))]
        run = shells.kq(folder, options)
        if run != reference:
            print(f"DIFFERS batch {start}: kq-mpi ended with {run.status}: {run.errors[-300:]!r}", flush=True)
            write_script(loops, files, arguments.keep / f"{arguments.seed}-{start}")
            return 1, 0
        wrong = 0
        for index, (loop, want) in enumerate(zip(loops, wanted)):
            got = take_state(folder / str(index))
            if names := sorted(name for name in want | got if want.get(name) != got.get(name)):
                wrong += 1
                kept = arguments.keep / f"{arguments.seed}-{start + index}"
                write_script([loop], files, kept)
                print(f"DIFFERS {loop}\n"
                      f"    {names[0]}: want {want.get(names[0])!r:.200}, got {got.get(names[0])!r:.200}\n"
                      f"    cd {kept}; kq-mpi {' '.join(options)} script.sh", flush=True)
        pipelines = json.loads((folder / "report.json").read_bytes())["pipelines"]
        return wrong, len({pipeline["line"] for pipeline in pipelines if pipeline["stages"][0]["ahead"]})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=100, help="loops")
    parser.add_argument("--batch", type=int, default=10, help="loops in one script")
    parser.add_argument("--jobs", type=int, default=1, help="scripts at a time")
    parser.add_argument("--min-share", type=float, default=0, help="fail if fewer percent had a turn that ran ahead")
    parser.add_argument("--keep", type=Path, default=Path("build/fuzz-loops"), help="where differing loops are saved")
    arguments = parser.parse_args()
    started = time.monotonic()
    with tempfile.TemporaryDirectory(prefix="kq-fuzz-") as scratch, ThreadPoolExecutor(arguments.jobs) as workers:
        shells = Shells(arguments, Path(scratch))
        counts = list(workers.map(lambda start: run_batch(shells, arguments, start),
                                  range(0, arguments.count, arguments.batch)))
    wrong = sum(count[0] for count in counts)
    share = 100 * sum(count[1] for count in counts) / arguments.count
    print(f"seed {arguments.seed}: {arguments.count} loops, {wrong} wrong; {share:.1f}% had a turn that ran ahead; "
          f"{time.monotonic() - started:.0f} s")
    sys.exit(wrong > 0 or share < arguments.min_share)


if __name__ == "__main__":
    main()
