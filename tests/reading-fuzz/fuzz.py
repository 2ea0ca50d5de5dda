#!/usr/bin/env python3
"""Check what the reader says of random awk and sed programs against split runs of the real gawk, mawk and sed."""
import argparse
import re
import resource
import shlex
import sys
import time
from collections import Counter
from pathlib import Path
from random import Random

import awk_programs
import sed_programs
from claims import Outcome, judge
from memory import Memory, Reader
from splits import FAR, choose_seams, make_lines, run_split

GENERATORS = {"awk": awk_programs.generate, "sed": sed_programs.generate}
# A reader that vetoed everything would never be wrong. So a share of the programs must be let through and hold, and
# among them one with each of these memories.
LEAST_SHARE = 0.3
KINDS = {"awk": "stateless head before period numbers totals extremes seen hash ends",
         "sed": "stateless head before period numbers ends"}
SHRINK_SECONDS = 5


def check(argv: list[str], memory: Memory, seed: str, inputs: int) -> Outcome:
    random = Random(seed)
    best = Outcome.SERIAL
    for _ in range(inputs):
        lines = make_lines(random, random.randint(50, 70) + FAR * (str(FAR) in argv[-1]), memory)
        split = run_split(argv, lines, choose_seams(random, lines, memory.period), memory)
        outcome = judge(argv, split, memory)
        if outcome is Outcome.FALSE:
            return outcome
        if outcome is Outcome.HOLDS:
            best = outcome
    return best


def shrink(reader: Reader, argv: list[str], seed: str, inputs: int) -> list[str]:
    """Drops runs of words from the program for as long as its reading stays false."""
    random = Random(seed)
    deadline = time.monotonic() + SHRINK_SECONDS
    while time.monotonic() < deadline:
        words = re.findall(r"\w+ *|\W *", argv[-1])
        start = random.randrange(len(words))
        smaller = [*argv[:-1], "".join(words[:start] + words[start + random.randint(1, 16):]) or " "]
        if (memory := reader.read(smaller)) and check(smaller, memory, seed, inputs) is Outcome.FALSE:
            argv = smaller
    return argv


def fuzz(language: str, reader: Reader, arguments: argparse.Namespace) -> bool:
    outcomes: Counter[Outcome] = Counter()
    kinds: Counter[str] = Counter()
    for number in range(arguments.count):
        seed = f"{arguments.seed} {language} {number}"
        argv = GENERATORS[language](Random(seed))
        if not (memory := reader.read(argv)):
            continue
        outcome = check(argv, memory, seed, arguments.inputs)
        outcomes[outcome] += 1
        if outcome is Outcome.HOLDS:
            kinds.update(memory.kinds())
        if outcome is Outcome.FALSE:
            argv = shrink(reader, argv, seed, arguments.inputs) if arguments.shrink else argv
            print(f"FALSE ({seed}): {shlex.join(argv)}\n    {reader.read(argv)}", flush=True)
    print(f"{language}: {arguments.count} programs, {outcomes.total()} let through: {outcomes[Outcome.HOLDS]} hold, "
          f"{outcomes[Outcome.SERIAL]} would run serially, {outcomes[Outcome.FALSE]} false\n    "
          + ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()), flush=True)
    missing = [kind for kind in KINDS[language].split() if not kinds[kind]]
    if missing or outcomes[Outcome.HOLDS] < LEAST_SHARE * arguments.count:
        print(f"Too few were let through: the least is {LEAST_SHARE:.0%}; kinds without a program: {missing}")
        return False
    return not outcomes[Outcome.FALSE]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--reader", type=Path, default=Path("build/tests/print_readings"))
    parser.add_argument("--language", choices=GENERATORS, help="default: both")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=500, help="programs in each language")
    parser.add_argument("--inputs", type=int, default=1, help="for each program that is let through")
    parser.add_argument("--shrink", action="store_true", help="shorten each program whose reading is false")
    arguments = parser.parse_args()
    # The programs inherit these, and one may grow or print without end.
    resource.setrlimit(resource.RLIMIT_AS, (1 << 30, 1 << 30))
    resource.setrlimit(resource.RLIMIT_FSIZE, (1 << 24, 1 << 24))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    reader = Reader(arguments.reader)
    languages = [arguments.language] if arguments.language else list(GENERATORS)
    sys.exit(not all([fuzz(language, reader, arguments) for language in languages]))


if __name__ == "__main__":
    main()
