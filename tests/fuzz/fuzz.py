#!/usr/bin/env python3
"""Compare kq-mpi with bash on random pipelines: stdout, each stage's status, and the number of lines on stderr."""
import argparse
import shlex
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from cases import Batch, Case, Generator
from compare import Comparison, compare, write_batch
from shells import Shells, add_arguments
from shrink import shrink
from stored_cases import StoredGenerator
from tally import Tally
from tool_cases import ToolGenerator
from tool_grammar import read_families


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    add_arguments(parser)
    parser.add_argument("--tools", nargs="*", choices=list(read_families()), metavar="NAME",
                        help=f"draw on installed tools, by default on all of: {' '.join(read_families())}")
    parser.add_argument("--stored", action="store_true", help="make the input compressed, or many files")
    parser.add_argument("--reasons", type=int, nargs="?", const=40, default=0, metavar="COMMANDS",
                        help="list the commands that were serial most often, and why")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=200, help="pipelines")
    parser.add_argument("--pool", type=int, help="commands to draw on (default: grows with --count, up to 600, "
                                                 "or 330 with --tools)")
    parser.add_argument("--batch", type=int, default=25, help="pipelines in one script")
    parser.add_argument("--jobs", type=int, default=1, help="scripts at a time")
    parser.add_argument("--shrink", type=float, default=10, help="seconds to spend on each difference")
    parser.add_argument("--most", type=int, default=20, help="stop after reporting this many differences")
    parser.add_argument("--min-share", type=float, default=0, help="fail if fewer percent had a parallel stage")
    parser.add_argument("--keep", type=Path, default=Path("build/fuzz"), help="where differing cases are saved")
    return parser.parse_args()


def report(shells: Shells, batch: Batch, index: int, text: str, seconds: float, folder: Path) -> Case:
    """Saves the smallest script that shows the difference, and returns its case."""
    def alone(case: Case) -> str:
        return compare(shells, replace(batch, cases=(case,))).differences.get(0, "")

    case = batch.cases[index]
    if alone(case):
        case = shrink(case, lambda smaller: bool(alone(smaller)), seconds)
        text = alone(case) or text
        batch, index = replace(batch, cases=(case,)), 0
    else:
        text += " (not again when run alone)"
    folder.mkdir(parents=True, exist_ok=True)
    write_batch(batch, folder)
    trust = "  # kq: trust" if case.trusted else ""
    print(f"DIFFERS LC_ALL={case.locale}; {case.pipeline(str(index))}{trust}\n    {text}\n"
          f"    {sum(map(len, case.files))} bytes in; cd {folder}; kq-mpi {shlex.join(batch.options)} script.sh",
          flush=True)
    return case


def make_generator(arguments: argparse.Namespace, locales: list[str]) -> Generator | ToolGenerator:
    if arguments.tools is None:
        kind = StoredGenerator if arguments.stored else Generator
        return kind(arguments.seed, arguments.pool or min(600, max(30, arguments.count // 5)), locales)
    families = [family for name, family in read_families().items() if name in arguments.tools or not arguments.tools]
    return ToolGenerator(arguments.seed, arguments.pool or min(330, max(22, arguments.count // 15)), locales, families)


def fuzz(arguments: argparse.Namespace, shells: Shells) -> bool:
    started = time.monotonic()
    generator = make_generator(arguments, shells.locales())
    tally = Tally()

    def run(start: int) -> tuple[Batch, Comparison]:
        batch = generator.batch(start, min(arguments.batch, arguments.count - start))
        return batch, compare(shells, batch)

    done = parallel = differing = 0
    culprits: list[set[str]] = []  # a case that holds the stages of a reported one is only counted
    with ThreadPoolExecutor(arguments.jobs) as workers:
        for batch, comparison in workers.map(run, range(0, arguments.count, arguments.batch)):
            for index, text in comparison.differences.items():
                if not any(known <= set(batch.cases[index].stages) for known in culprits):
                    folder = arguments.keep / f"{arguments.seed}-{done + index}"
                    culprits.append(set(report(shells, batch, index, text, arguments.shrink, folder).stages))
            for index, stages in enumerate(comparison.stages):
                tally.add(stages, wrong=index in comparison.differences)
            done += len(batch.cases)
            parallel += comparison.parallel
            differing += len(comparison.differences)
            if len(culprits) >= arguments.most:
                workers.shutdown(cancel_futures=True)
                break
            if done % 1000 < arguments.batch and done < arguments.count:
                print(f"{done} pipelines, {differing} wrong, {time.monotonic() - started:.0f} s", flush=True)
    share = 100 * parallel / max(done, 1)
    tally.print_reasons(arguments.reasons)
    if arguments.tools is not None:
        tally.print_tools()
    print(f"seed {arguments.seed}: {done} pipelines, {differing} wrong; {tally.summary()}; "
          f"{share:.1f}% of pipelines had one; {' '.join(generator.locales)}; {time.monotonic() - started:.0f} s")
    return bool(differing == 0 and share >= arguments.min_share)


def main() -> None:
    arguments = parse_arguments()
    if not arguments.kq.is_file():
        sys.exit(f"no program at {arguments.kq}; run ./dev build")
    with tempfile.TemporaryDirectory(prefix="kq-fuzz-") as scratch:
        sys.exit(not fuzz(arguments, Shells(arguments, Path(scratch))))


if __name__ == "__main__":
    main()
