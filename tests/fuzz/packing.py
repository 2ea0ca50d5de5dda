"""Ways to store a text, with the real compressors, and ways to damage the result."""
import gzip
import subprocess
import zlib
from collections.abc import Callable
from random import Random

Packer = Callable[[bytes, Random], bytes]


def by(*command: str) -> Packer:
    return lambda text, _: subprocess.run(command, input=text, capture_output=True, check=True).stdout


def in_parts(text: bytes, random: Random) -> list[bytes]:
    """Cut anywhere, also within a line."""
    cuts = sorted(random.randint(0, len(text)) for _ in range(random.randint(1, 8)))
    return [text[start:end] for start, end in zip([0, *cuts], [*cuts, len(text)])]


def in_members(pack: Packer) -> Packer:
    return lambda text, random: b"".join(pack(part, random) for part in in_parts(text, random))


def gzip_stream(text: bytes, random: Random) -> bytes:
    """With little memory zlib writes short blocks, so that a small file has many places to be cut."""
    packer = zlib.compressobj(random.choice([0, 1, 6, 9]), wbits=31, memLevel=random.choice([1, 3, 8]))
    flushes = [zlib.Z_NO_FLUSH, zlib.Z_NO_FLUSH, zlib.Z_SYNC_FLUSH, zlib.Z_FULL_FLUSH, zlib.Z_BLOCK]
    parts = [packer.compress(part) + packer.flush(random.choice(flushes)) for part in in_parts(text, random)]
    return b"".join(parts) + packer.flush()


# By the name of the packing, whose last part is the files' suffix.
PACKERS: dict[str, Packer] = {
    "gz": lambda text, _: gzip.compress(text, 1, mtime=0),
    "blocks.gz": gzip_stream,
    "members.gz": in_members(gzip_stream),
    "bgzf.gz": in_members(by("bgzip")),
    "zst": by("zstd", "-q"),
    "frames.zst": in_members(by("zstd", "-q")),
    "blocks.xz": by("xz", "-0", "--block-size=3000"),
    "streams.xz": in_members(by("xz", "-0", "--check=crc32")),
    "streams.bz2": in_members(by("bzip2", "-1")),
}


def damaged(data: bytes, random: Random) -> bytes:
    at = random.randrange(len(data))
    flipped = data[:at] + bytes([data[at] ^ 1 << random.randrange(8)]) + data[at + 1:]
    return random.choice([flipped, flipped, data[:at], data[:-1], data + b"\0" * 9, data + b"junk\n", b"", b"text\n"])


def stored(text: bytes, packing: str, is_damaged: bool) -> bytes:
    random = Random(text)
    data = PACKERS[packing](text, random) if packing else text
    return damaged(data, random) if is_damaged else data
