"""A typed grammar of the installed tools' commands, read from commands/*.txt.

A line of those files gives the formats that a command takes, the one that it gives, and its template:

    fastq,fasta  fasta  seqtk seq -a -l <width>

`any` takes every format, `same` gives the one that was taken, and `text` is lines of no known format. `<name>` is a
hole, which a line `<name> = one ¦ another` defines. `§` is where the input's name goes, or `-` for stdin; without it,
the name goes last. A line `[stateless]` or `[stateful]` says of the commands below whether a record's output depends on
the records before it, a header apart. That sets how often they are drawn, and never what result is expected.
"""
from dataclasses import dataclass, replace
from pathlib import Path
from random import Random

from grammar import fill

TRUSTED = "trusted"  # the file of the programs that run under `# kq: trust`
SHARED_HOLES = {
    "few": ["1", "2", "3", "5"],
    "many": ["10", "150", "700", "2500"],
    "seed": ["7", "11", "42"],
    "width": ["0", "50", "60", "80"],
    "word": ["oak", "error", "elm", "needle9q"],
}
STATEFUL_SHARE = 0.25


@dataclass(frozen=True)
class Command:
    text: str
    takes: tuple[str, ...]
    gives: str
    stateful: bool
    family: str  # the name of its file


@dataclass(frozen=True)
class Family:
    templates: list[Command]
    holes: dict[str, list[str]]

    def fill(self, random: Random, template: Command) -> Command:
        return replace(template, text=" ".join(fill(random, template.text, self.holes).split()))

    def draw(self, random: Random) -> Command:
        stateful = random.random() < STATEFUL_SHARE
        return self.fill(random, random.choice([each for each in self.templates if each.stateful == stateful]))


def read_family(path: Path) -> Family:
    family = Family([], dict(SHARED_HOLES))
    stateful = False
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.startswith("<"):
            name, choices = line.split(" =", 1)
            family.holes[name.strip("<>")] = [choice.strip() for choice in choices.split("¦")]
        elif line.startswith("["):
            stateful = line == "[stateful]"
        elif line and not line.startswith("#"):
            takes, gives, text = line.split(maxsplit=2)
            family.templates.append(Command(text, tuple(takes.split(",")), gives, stateful, path.stem))
    return family


def read_families() -> dict[str, Family]:
    return {path.stem: read_family(path) for path in sorted(Path(__file__).with_name("commands").glob("*.txt"))}


def make_pool(random: Random, families: list[Family], size: int) -> list[Command]:
    """The families take turns, so that a small pool has some of each."""
    pool: list[Command] = []
    for index in range(size):
        drawn = [families[index % len(families)].draw(random) for _ in range(5)]
        pool.append(next((command for command in drawn if command not in pool), drawn[0]))
    return pool
