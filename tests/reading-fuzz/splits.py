"""Makes an input, and runs a real command on all of it and on its pieces."""
import contextlib
import os
import resource
import subprocess
from dataclasses import dataclass
from random import Random

from memory import Memory

FAR = 1500  # a line number past all that the reader lets through
CPU_SECONDS = 1  # a generated loop may never end
ENVIRONMENT = {"PATH": os.environ["PATH"], "LC_ALL": "C", "TZ": "CET-1CEST,M3.5.0,M10.5.0/3"}


@dataclass
class Split:
    """Each output is None if its run failed or wrote to stderr. Each piece ran behind its context."""
    seams: list[int]
    whole: str | None
    pieces: list[str | None]
    contexts: list[str | None]


def run(argv: list[str], lines: list[str]) -> str | None:
    with open(os.memfd_create("input"), "w+") as source, open(os.memfd_create("output"), errors="replace") as output:
        source.writelines(lines)
        source.seek(0)
        with subprocess.Popen(argv, stdin=source, stdout=output, stderr=subprocess.PIPE, env=ENVIRONMENT) as child:
            with contextlib.suppress(ProcessLookupError):
                resource.prlimit(child.pid, resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
            errors = child.communicate()[1]
        output.seek(0)
        return None if child.returncode or errors else output.read()


def make_lines(random: Random, count: int, memory: Memory) -> list[str]:
    """Mostly a word and two integers. A few lines start with `rare`, and some are short."""
    low, high = random.choice([(0, 4), (1, 30), (-30, 30), (-30, -1)])
    # A guard keeps a compared field from being empty.
    short = 0 if memory.extremes and memory.fields else random.choice([0, 0.1])

    def line(word: str) -> str:
        fields = [word, str(random.randint(low, high)), str(random.randint(0, 3))]
        return " ".join(fields[:random.randrange(3)] if random.random() < short else fields) + "\n"

    lines = [line(random.choice(["a", "b", "c", "ab", "ba", "cc"])) for _ in range(count)]
    for _ in range(random.randint(1, 5)):
        lines[random.randrange(count)] = line("rare")
    return lines


def choose_seams(random: Random, lines: list[str], period: int) -> list[int]:
    """One near the start, two beside a rare line, and one anywhere."""
    rare = [number for number, line in enumerate(lines) if line.startswith("rare")] or [0]
    seams = [random.randint(1, 8), *(random.choice(rare) + random.randint(0, 2) for _ in range(2)),
             random.randrange(len(lines))]
    return sorted({seam // period * period for seam in random.sample(seams, random.randint(2, 4))
                   if seam < len(lines)} - {0})


def run_split(argv: list[str], lines: list[str], seams: list[int], memory: Memory) -> Split:
    """The contexts are the shortest that synthesis may choose for this memory."""
    def whole_records(count: int) -> int:
        return -(-count // memory.period) * memory.period

    reduces = memory.totals or memory.extremes or memory.seen
    head = whole_records(memory.head)
    before = whole_records(max(memory.before, memory.ends and not reduces))
    split = Split(seams, run(argv, lines), [], [])
    for start, end in zip([0, *seams], [*seams, len(lines)]):
        context = lines[:min(start, head)] + lines[max(head, start - before):start]
        split.pieces.append(run(argv, context + lines[start:end]))
        split.contexts.append(run(argv, context) if start and (context or memory.totals) else "")
        if split.pieces[-1] is None:
            break
    return split
