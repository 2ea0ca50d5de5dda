"""A structured input before it becomes bytes, and the hazards that any format can have."""
from dataclasses import dataclass
from random import Random

RARE = "needle9q"  # a name that one record at most has
BOM = "\ufeff"

# The maker of each format acts on the first four, where they apply, and render() on the rest.
HAZARDS = ["rare", "empty stretch", "huge totals", "late fraction", "far duplicates", "unsorted late", "broken record",
           "first BOM", "late BOM", "CRLF", "late CRLF", "second header", "blank line", "no last newline"]


@dataclass
class Document:
    """Each record ends with a newline, and may hold others."""
    records: list[str]
    header: str = ""
    footer: str = ""


def late(random: Random, count: int) -> int:
    """An index in the second half."""
    return random.randrange(count // 2, count)


def stretch(random: Random, count: int) -> range:
    """A third of the indexes in a row, which is more than a piece."""
    start = random.randrange(1, count // 2)
    return range(start, start + count // 3)


def render(random: Random, document: Document, hazards: set[str]) -> bytes:
    records = list(document.records)
    count = len(records) - 1  # the last record stays last, since in a JSON array only it has no comma
    if "far duplicates" in hazards:
        for _ in range(3):
            records[late(random, count)] = records[random.randrange(count // 4)]
    if "unsorted late" in hazards:
        records.insert(late(random, count), records.pop(random.randrange(count // 4)))
    if "broken record" in hazards:
        index = late(random, count)
        records[index] = records[index][:random.randrange(1, len(records[index]))] + "\n"
    if "late BOM" in hazards:
        # Many, so that one is likely to start a piece, where a tool would drop it.
        for index in random.choice([stretch(random, count), [late(random, count)]]):
            records[index] = BOM + records[index]
    if "late CRLF" in hazards:
        for index in stretch(random, count):
            records[index] = records[index].replace("\n", "\r\n")
    if "second header" in hazards:
        records.insert(late(random, count), document.header)
    if "blank line" in hazards:
        records.insert(late(random, count), "\n")
    text = (BOM if "first BOM" in hazards else "") + document.header + "".join(records) + document.footer
    if "CRLF" in hazards:
        text = text.replace("\n", "\r\n")
    return (text.rstrip("\r\n") if "no last newline" in hazards else text).encode()
