"""One seeded table, written as CSV, TSV, JSON or a log. Its rows are sorted by key."""
import json
from random import Random
from typing import NamedTuple

from documents import RARE, Document, late, stretch

NAMES = "ash birch Cedar elm fir hazel larch Maple oak pine rowan teak willow yew érable".split()
NOTES = ["ok", "ok", "error", "warn", "slow disk", "a;b;c", "error  twice", "retry 3", "GET /item/7", "x"]
QUOTED_NOTES = ["one, two", 'say "hi"', "two\nlines", "ends\n", "looks like\nk1,oak,1,2,ok,3\na row"]


class Row(NamedTuple):
    key: str
    name: str
    n: str
    x: str
    note: str
    id: str


def make_rows(random: Random, count: int, hazards: set[str], notes: list[str] = NOTES) -> list[Row]:
    count = max(count, 12)
    group_size = random.choice([1, 3, 3, 20, 20, count // 3, count])
    least = 10**random.choice([12, 13, 15]) if "huge totals" in hazards else 0
    rows = []
    key = 0
    for index in range(count):
        key += random.random() * group_size < 1
        rows.append(Row(f"k{key:06}", random.choice(NAMES), str(least + random.randrange(1000)),
                        f"{random.uniform(-5, 95):.2f}", random.choice(notes), str(index + 1)))
    if "empty stretch" in hazards:
        column = random.choice(["name", "name", "note", "n"])
        for index in stretch(random, count):
            rows[index] = rows[index]._replace(**{column: ""})
    if "late fraction" in hazards:
        for index in (late(random, count) for _ in range(3)):
            rows[index] = rows[index]._replace(n=random.choice(["0.1", "2.5", "7.0", "1e3", "33.333333"]))
    if "rare" in hazards:
        index = late(random, count)
        rows[index] = rows[index]._replace(name=RARE)
    return rows


def csv_line(row: Row) -> str:
    note = '"' + row.note.replace('"', '""') + '"' if row.note in QUOTED_NOTES else row.note
    return ",".join(row._replace(note=note)) + "\n"


def csv(random: Random, size: int, hazards: set[str]) -> Document:
    notes = NOTES + QUOTED_NOTES if random.random() < 0.3 else NOTES
    rows = make_rows(random, size // 36, hazards, notes)
    return Document([csv_line(row) for row in rows], ",".join(Row._fields) + "\n")


def tsv(random: Random, size: int, hazards: set[str]) -> Document:
    return Document(["\t".join(row) + "\n" for row in make_rows(random, size // 36, hazards)])


def headed_tsv(random: Random, size: int, hazards: set[str]) -> Document:
    return Document(tsv(random, size, hazards).records, "\t".join(Row._fields) + "\n")


def log(random: Random, size: int, hazards: set[str]) -> Document:
    return Document([f"2024-03-{int(row.id) % 28 + 1:02} {row.name} {row.n} {row.key} took={row.x} {row.note}\n"
                     for row in make_rows(random, size // 48, hazards)])


def json_lines(random: Random, size: int, hazards: set[str]) -> Document:
    records = []
    for row in make_rows(random, size // 120, hazards, NOTES + QUOTED_NOTES + ["}", "{\n}"]):
        name = f'"{row.name}"' if row.name else "null"
        tags = json.dumps(random.sample(NAMES[:5], random.randrange(3)))
        records.append(f'{{"key":"{row.key}","name":{name},"n":{row.n or "null"},"x":{row.x},'
                       f'"note":{json.dumps(row.note)},"id":{row.id},"tags":{tags},"at":{{"row":{row.id}}}}}\n')
    return Document(records)


def indented_json(random: Random, size: int, hazards: set[str]) -> Document:
    """With an indent of 0, an inner object's brace starts a line as a record's does."""
    indent = random.choice([2, 2, 2, 4, 0])
    lines = json_lines(random, size * 2 // 3, hazards).records
    return Document([json.dumps(json.loads(line), indent=indent, ensure_ascii=False) + "\n" for line in lines])


def json_array(random: Random, size: int, hazards: set[str]) -> Document:
    *most, last = random.choice([json_lines, indented_json])(random, size, hazards).records
    return Document([*(record[:-1] + ",\n" for record in most), last], "[\n", "]\n")
