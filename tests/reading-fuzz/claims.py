"""Whether a split run bears out the memory that the reader has claimed."""
import re
from enum import Enum

from memory import Memory
from splits import Split, run

LEADING_NUMBER = re.compile(r"^ *(-?\d+)", re.MULTILINE)
KEY = re.compile(r"<.*>")  # as the generated reports print it
NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?")


class Outcome(Enum):
    HOLDS = "holds"
    FALSE = "false"
    SERIAL = "serial"  # no law fits such a memory, or a guard would have ended the parallel run


def holds_if(truth: bool) -> Outcome:
    return Outcome.HOLDS if truth else Outcome.FALSE


def judge(argv: list[str], split: Split, memory: Memory) -> Outcome:
    pieces = [output for output in split.pieces if output is not None]
    contexts = [output for output in split.contexts if output is not None]
    if None in split.pieces or None in split.contexts:
        return Outcome.SERIAL
    if split.whole is None:
        return Outcome.FALSE
    if memory.seen:
        if memory.kinds() != ["seen"]:
            return Outcome.SERIAL
        return holds_if(run(argv, pieces) == split.whole)
    if memory.totals or memory.joins:
        return judge_reports(split.whole, pieces, contexts, memory)
    if memory.extremes:
        return holds_if(pieces[-1] == split.whole)
    if memory.kinds() == ["numbers"]:
        return judge_numbered(split.whole, pieces, split.seams)
    if memory.numbers:
        return judge_concat(unnumbered(split.whole), [*map(unnumbered, pieces)], [*map(unnumbered, contexts)], memory)
    return judge_concat(split.whole, pieces, contexts, memory)


def judge_concat(whole: str, pieces: list[str], contexts: list[str], memory: Memory) -> Outcome:
    if not all(piece.startswith(context) for piece, context in zip(pieces, contexts)):
        return Outcome.SERIAL if memory.ends else Outcome.FALSE
    return holds_if(whole == "".join(piece[len(context):] for piece, context in zip(pieces, contexts)))


def unnumbered(output: str) -> str:
    return LEADING_NUMBER.sub("", output)


def judge_numbered(whole: str, pieces: list[str], seams: list[int]) -> Outcome:
    """The numbers move on by the lines that were read before the piece, or by those that were printed."""
    def moved(output: str, by: int) -> str:
        return LEADING_NUMBER.sub(lambda found: str(int(found[1]) + by), output)

    printed = ["".join(pieces[:count]).count("\n") for count in range(len(pieces))]
    return holds_if(any("".join(map(moved, pieces, starts)) == moved(whole, 0) for starts in ([0, *seams], printed)))


def rows_of(output: str) -> dict[tuple[str, int], tuple[str, list[float]]]:
    """Each line's text and numbers, under its key, if it has one, and the count of such lines before it."""
    rows: dict[tuple[str, int], tuple[str, list[float]]] = {}
    for line in output.split("\n"):
        key, rest = "".join(KEY.findall(line)), KEY.sub("", line)
        text = NUMBER.sub("#", rest).replace(" ", "")
        rows[key, sum(other == key for other, _ in rows)] = text, [float(number) for number in NUMBER.findall(rest)]
    return rows


def judge_reports(whole: str, pieces: list[str], contexts: list[str], memory: Memory) -> Outcome:
    """Each number is joined as the memory says. A sum may count from what the context alone gives, as probes see."""
    if memory.head % memory.period and memory.totals or memory.extremes and set(memory.fields) - {2, 3}:
        return Outcome.SERIAL
    want, got, bases = rows_of(whole), [*map(rows_of, pieces)], [*map(rows_of, contexts)]
    keys = {key for rows in got for key in rows}
    if any(len({rows[key][0] for rows in got if key in rows}) > 1 for key in keys):
        return Outcome.SERIAL
    if not memory.hash and any(rows.keys() != keys for rows in got):
        return Outcome.SERIAL
    if want.keys() != keys:
        return Outcome.FALSE
    for key, (text, numbers) in want.items():
        rows = [rows[key] for rows in got if key in rows]
        starts = [base[key][1] for base in bases[1:] if key in base and base[key][1]]
        if text != rows[0][0]:
            return Outcome.FALSE
        if any(len(start) != len(numbers) and any(start) for start in starts):
            return Outcome.SERIAL
        for column, number in enumerate(numbers):
            values = [row[1][column] for row in rows]
            counted_twice = sum(start[column] for start in starts if len(start) == len(numbers))
            joined = {"sum": sum(values) - counted_twice, "min": min(values), "max": max(values)}
            # Where the report has other numbers too, it isn't known which is which.
            is_plain = len(numbers) == len(memory.joins) and sum(bool(row[1]) for row in want.values()) == 1
            joins = [memory.joins[column]] if is_plain else [*memory.joins, "sum"]
            if not any(abs(joined[join] - number) < 1e-6 for join in joins):
                return Outcome.FALSE
    return Outcome.HOLDS
