"""Seeded inputs: a few kinds of ordinary text, with rare markers and odd bytes mixed in."""
import itertools
from collections.abc import Callable
from random import Random

WORDS = "the The and of king KING apple Apple a b x to in zebra naïve été 0 1 7 10 007 -3 2.5 1K 3M Jan Feb".split()
MARKERS = ["START-9q", "STOP-9q", "#note"]


def word(random: Random) -> str:
    if random.random() < 0.7:
        return random.choice(WORDS)
    return "".join(random.choices("abcdeXY", k=random.randint(1, 6)))


def prose(random: Random) -> str:
    gap = random.choice([" ", " ", " ", "  ", "\t", ", "])
    return random.choice(["", "", "", " "]) + gap.join(word(random) for _ in range(random.randint(0, 7)))


def number(random: Random) -> str:
    return str(random.randint(-20, random.choice([9, 1000, 10**6])))


def row(separator: str) -> Callable[[Random], str]:
    return lambda random: separator.join([word(random), number(random), random.choice("pqrs"), number(random)])


LINES: list[Callable[[Random], str]] = [word, word, prose, prose, number, row(" "), row(","), row("\t")]

ODD_LINES = [
    b"nul\0byte", b"\0", b"caf\xe9", b"caf\xe8", b"\xff\xfe", b"half \xc3", b"return\r", b"form\ffeed", b"back\\",
    b"a\bb", b" ", b"\t", b"0.1 0.1 0.1 0.1", b"x,1e3,p,0x10", b"9007199254740993 9007199254740993", b"2147483647",
    "e\u0301 \u4e16\u754c".encode(), b"\xef\xbb\xbfmark", b"      3 the", b"'quote", b"\\:\\:",
]


def plain_lines(random: Random, size: int) -> list[bytes]:
    make = random.choice(LINES)
    stock = [make(random).encode() for _ in range(random.choice([3, 20, 400, 400]))]
    if random.random() < 0.5:
        stock = [line.decode().encode("ascii", "replace") for line in stock]
    average = sum(map(len, stock)) // len(stock) + 1
    lines = random.choices(stock, k=size // average + 1)
    order = random.random()
    if order < 0.15:
        lines.sort()
    elif order < 0.3:
        runs = ([line] * random.choice([1, 1, 2, 30]) for line in lines)
        lines = list(itertools.islice(itertools.chain.from_iterable(runs), len(lines)))
    return lines


def make_input(random: Random, size: int) -> bytes:
    """About `size` bytes, or now and then next to none."""
    if random.random() < 0.04:
        return random.choice([b"", b"", b"\n", b"x", b"\n\n\n"])
    lines = plain_lines(random, size)
    extras: list[list[bytes]] = []
    if random.random() < 0.5:
        extras += [[marker.encode()] for marker in random.choices(MARKERS, k=random.randint(1, 4))]
    if random.random() < 0.3:
        extras += [[line] for line in random.choices(ODD_LINES, k=random.choice([1, 1, 2, 12]))]
    if random.random() < 0.2:
        extras += [[b""] * random.choice([1, 2, 5, min(size // 3, 3000)]) for _ in range(3)]
    if random.random() < 0.08:
        extras.append([b"long " * min(size // 8, 4000)])
    for extra in extras:
        place = random.randint(0, len(lines))
        lines[place:place] = extra
    end = b"\r\n" if random.random() < 0.05 else b"\n"
    return end.join(lines) + (b"" if random.random() < 0.15 else end)
