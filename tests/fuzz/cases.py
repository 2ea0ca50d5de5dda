"""A case is one pipeline with its input. A batch is the cases that share a script, and so kq-mpi's options."""
from dataclasses import dataclass
from random import Random

from grammar import make_phrase, takes_operand
from inputs import make_input

LONGEST_FOR_XARGS = 1200  # it starts a process for each word
INPUT = "§"  # in a stage, the place for its input's name, or for the `-` that means stdin


@dataclass(frozen=True)
class Case:
    stages: tuple[str, ...]
    files: tuple[bytes, ...]
    source: str  # operand, redirect, cat, stream, zcat, gzip operand or stored
    sink: str  # pipe, file, append, tee or sort
    locale: str
    suffix: str = ""  # of the files' names
    trusted: bool = False  # whether `# kq: trust` stands above it
    packing: str = ""  # of the files; one of packing.py
    damaged: int | None = None  # the place of a file that is
    reader: str = ""  # the stages that read stored files

    def file_names(self, name: str) -> list[str]:
        packed = f".{self.packing}" if self.packing else ""
        return [f"{name}.in{index}{self.suffix}{packed}" for index in range(len(self.files))]

    def all_stages(self, name: str) -> list[str]:
        writers = {"tee": [f"tee {name}.out", "cksum"], "sort": [f"sort -o {name}.out"]}
        return self.reading_stages(name) + writers.get(self.sink, [])

    def reading_stages(self, name: str) -> list[str]:
        files = " ".join(self.file_names(name))
        stages = [stage.replace(INPUT, "-") for stage in self.stages]
        if self.source == "stored":
            return [*self.reader.replace(INPUT, files).split(" | "), *stages]
        first, *rest = stages
        if self.source in ("cat", "zcat"):
            return [f"{self.source} {files}", first, *rest]
        if self.source == "stream":
            return [f"dd status=none bs=3000 if={files}", first, *rest]
        if self.source != "redirect" and takes_operand(first):
            return [self.stages[0].replace(INPUT, files) if INPUT in self.stages[0] else f"{first} {files}", *rest]
        return [f"{first} < {self.file_names(name)[0]}", *rest]

    def pipeline(self, name: str) -> str:
        sink = {"file": f" > {name}.out", "append": f" >> {name}.out"}.get(self.sink, "")
        return " | ".join(self.all_stages(name)) + sink


@dataclass(frozen=True)
class Batch:
    options: tuple[str, ...]
    cases: tuple[Case, ...]
    side_files: tuple[tuple[str, bytes], ...] = ()  # names and contents


class Generator:
    """Draws on a finite pool of commands, so that a long run finds most of them in the cache."""

    def __init__(self, seed: int, pool_size: int, locales: list[str]) -> None:
        self.seed = seed
        random = Random(seed)
        self.locales = locales
        self.pool = [make_phrase(random) for _ in range(pool_size)]

    def batch(self, index: int, count: int) -> Batch:
        random = Random(f"{self.seed} {index}")
        # Only an input that is larger than its samples can hide something from them.
        [piece] = random.choices([16, 200, 1500, 8000, 60000], [2, 5, 5, 3, 1])
        options = ["--min-input", "0", "--piece-size", str(piece), "--optimize", random.choice("01222"),
                   "--jobs", random.choice("1223")]
        if random.random() < 0.3:
            options += ["--memory", random.choice(["16K", "256K"])]
        inputs = [make_input(random, int(piece * random.uniform(1.5, 6))) for _ in range(max(4, count // 3))]
        return Batch(tuple(options), tuple(self.case(random, inputs) for _ in range(count)))

    def case(self, random: Random, inputs: list[bytes]) -> Case:
        phrases = random.choices(self.pool, k=random.choice([1, 1, 1, 2, 2, 3]))
        source = random.choice(["operand", "redirect", "cat", "stream"])
        files = random.choice([1, 1, 2, 3]) if source in ("operand", "cat") else 1
        stages = tuple(stage for phrase in phrases for stage in phrase)
        if any("xargs" in stage for stage in stages):
            inputs = [data[:LONGEST_FOR_XARGS] for data in inputs]
        if any("grep" in stage for stage in (stages[1:] if source in ("operand", "redirect") else stages)):
            # From a pipe, grep prints the lines before a NUL only if they came in an earlier read, under bash too.
            inputs = [data.replace(b"\0", b"0") for data in inputs]
        return Case(stages=stages,
                    files=tuple(random.choices(inputs, k=files)), source=source,
                    sink=random.choice(["pipe", "pipe", "file", "append"]), locale=random.choice(self.locales))
