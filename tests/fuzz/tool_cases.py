"""Draws pipelines of installed tools, in which each stage takes the format that the one before it gives."""
import re
from random import Random

from cases import INPUT, Batch, Case
from documents import HAZARDS
from grammar import takes_operand
from tool_grammar import TRUSTED, Command, Family, make_pool
from tool_inputs import FORMATS, make_input, make_side_files

LARGE = 6_000_000  # worth splitting under the default options
SIZES = {8_000: 8, 100_000: 42, 250_000: 32, 600_000: 15, LARGE: 3}  # in bytes, with the percentage of batches
SOURCES = {"operand": 40, "redirect": 24, "cat": 18, "stream": 8, "zcat": 8, "gzip operand": 2}


def choose_source(random: Random, first_stage: str) -> str:
    [source] = random.choices(list(SOURCES), list(SOURCES.values()))
    reads_gzip = re.match("seq|mlr|samtools|bedtools", first_stage)
    return "zcat" if source == "gzip operand" and not reads_gzip else source


def allows_two_files(source: str, first_stage: str) -> bool:
    """rg searches several files at once, in any order."""
    takes_several = takes_operand(first_stage) and INPUT not in first_stage and not first_stage.startswith("rg ")
    return source == "cat" or (source == "operand" and takes_several)


def may_share_a_statement(first: Command, second: Command) -> bool:
    """`# kq: trust` covers a whole pipeline, so it would be a false promise about a stage with far-reaching state."""
    others = [command for command in (first, second) if command.family != TRUSTED]
    return len(others) != 1 or not others[0].stateful


class ToolGenerator:
    """Draws on a finite pool of commands, so that each meets many inputs with the cache that the first one left."""

    def __init__(self, seed: int, pool_size: int, locales: list[str], families: list[Family]) -> None:
        self.seed = seed
        self.locales = [locales[seed % len(locales)]]  # each further one would have every command probed again
        self.pool = make_pool(Random(seed), families, pool_size)

    def batch(self, index: int, count: int) -> Batch:
        random = Random(f"{self.seed} {index}")
        [size] = random.choices(list(SIZES), list(SIZES.values()))
        options = []
        if size != LARGE:
            # Few pieces, since some tools take longer to start than to read one.
            options = ["--min-input", "0", "--piece-size", str(int(size / random.uniform(2.5, 8))),
                       "--optimize", random.choice("012222"), "--jobs", random.choice("1223")]
        cases = tuple(self.case(random, size) for _ in range(count))
        return Batch(tuple(options), cases, make_side_files(self.seed, random.randrange(2)))

    def pipeline(self, random: Random) -> tuple[str, list[Command]]:
        """The input's format, and the stages."""
        commands = [random.choice(self.pool)]
        first = form = random.choice([name for name in FORMATS if {name, "any"} & set(commands[0].takes)])
        for _ in range(random.choice([0, 0, 0, 1, 1, 2])):
            form = form if commands[-1].gives == "same" else commands[-1].gives
            allowed = [command for command in self.pool
                       if all(may_share_a_statement(command, earlier) for earlier in commands)]
            fitting = [command for command in allowed if form in command.takes]
            if not fitting or random.random() < 0.15:
                # Half of these pipelines end here, or commands that take anything would crowd out the others.
                fitting = [command for command in allowed if "any" in command.takes]
                if not fitting or random.random() < 0.5:
                    break
            commands.append(random.choice(fitting))
        return first, commands

    def file(self, random: Random, form: str, size: int, hazard_share: float) -> bytes:
        """One of a few, since making an input takes as long as running a tool on it."""
        if random.random() >= hazard_share:
            return make_input(self.seed, form, size, variant=random.randrange(1 if size == LARGE else 5))
        hazards = Random(f"{self.seed} {form}").sample(HAZARDS, 2) if size == LARGE else HAZARDS
        return make_input(self.seed, form, size, hazard=random.choice(hazards))

    def case(self, random: Random, size: int) -> Case:
        form, commands = self.pipeline(random)
        stages = tuple(command.text for command in commands)
        source = choose_source(random, stages[0])
        if any(re.match("mlr .* head ", stage) for stage in stages):
            # Whether Miller reads as far as a bad record before it stops is a race.
            files = [self.file(random, form, size, 0)]
        else:
            if random.random() < 0.03:
                form = random.choice(list(FORMATS))
            count = 2 if allows_two_files(source, stages[0]) and random.random() < 0.1 else 1
            files = [self.file(random, form, size, 0.8 if commands[0].stateful else 0.35) for _ in range(count)]
        trusted = any(command.family == TRUSTED for command in commands) and random.random() < 0.9
        return Case(stages, tuple(files), source, random.choice(["pipe", "pipe", "file", "file", "append"]),
                    self.locales[0], suffix=f".{form}", trusted=trusted,
                    packing="gz" if source in ("zcat", "gzip operand") else "")
