"""What the reader says of a command, by way of print_readings."""
import subprocess
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Memory:
    """As in reading/reading.hpp. `fields` are those that a guard checks for numbers."""
    head: int
    before: int
    period: int
    numbers: bool
    totals: bool
    extremes: bool
    seen: bool
    hash: bool
    ends: bool
    joins: tuple[str, ...]
    fields: tuple[int, ...]

    def kinds(self) -> list[str]:
        found = [name for name in ("head", "before", "numbers", "totals", "extremes", "seen", "hash", "ends")
                 if getattr(self, name)]
        return found + ["period"] * (self.period > 1) or ["stateless"]


class Reader:
    def __init__(self, program: Path) -> None:
        self.process = subprocess.Popen([program], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)

    def read(self, argv: list[str]) -> Memory | None:
        """None for a veto."""
        assert self.process.stdin and self.process.stdout and all(argv)
        self.process.stdin.write("\0".join(argv) + "\0\0")
        self.process.stdin.flush()
        answer = self.process.stdout.readline()
        assert answer, f"the reader died of {argv}"
        if answer == "veto\n":
            return None
        pairs = [(name, value) for name, _, value in (word.partition("=") for word in answer.split())]
        values = dict(pairs)
        return Memory(head=int(values["head"]), before=int(values["before"]), period=int(values["period"]),
                      joins=tuple(value for name, value in pairs if name == "join"),
                      fields=tuple(int(value) for name, value in pairs if name == "field"),
                      **{name: values[name] == "1" for name in "numbers totals extremes seen hash ends".split()})
