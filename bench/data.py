"""The benchmarks' inputs. They are seeded, and are made once for each size."""
import os
import subprocess
from pathlib import Path

FOLDER = Path(os.environ.get("KQ_BENCH_DATA", Path(__file__).resolve().parents[1] / "build" / "bench-data"))

# Each is an awk statement that sets `line`, for line number n. pick() favours small numbers, as real keys do.
# bases() and qualities() cut from one long random text, which is much quicker than drawing each letter.
PRELUDE = """
function pick(count) { return int(count * rand() ^ 3) }
function any(count) { return int(count * rand()) }
function letters(set, text) { while (length(text) < 20000) text = text substr(set, 1 + any(length(set)), 1)
                              return text }
function bases(count) { if (!BASES) BASES = letters("ACGT"); return substr(BASES, 1 + any(19000), count) }
function qualities(count) { if (!QUALITIES) QUALITIES = letters("#+5:?@ABCDEFGHI")
                            return substr(QUALITIES, 1 + any(19000), count) }
"""
LINES = {
    "requests.log": r"""line = sprintf( \
        "10.%d.%d.%d - - [%02d/Mar/2024:%02d:%02d:%02d +0000] \"GET /item/%d HTTP/1.1\" %d %d",
        any(4), any(250), any(250), 1 + any(28), any(24), any(60), any(60), pick(20000),
        any(50) ? 200 : 503, any(90000))""",
    "orders.csv": r"""line = !n ? "order,shop,article,units,cents" : \
        sprintf("%d,shop-%d,article-%d,%d,%d", n, pick(40), pick(600), 1 + any(9), any(50000))""",
    "readings.csv": r"""line = sprintf("2024-%02d-%02d %02d:%02d,sensor-%d,%d.%04d,%d",
        1 + any(12), 1 + any(28), any(24), any(60), any(4000), any(40), any(10000), n)""",
    "reads.fastq": r"""line = sprintf("@read%d lane=%d\n%s\n+\n%s", n, 1 + any(4), bases(150), qualities(150))""",
    "genes.fasta": r"""line = ">gene" n; for (rows = any(30); rows > 0; rows--) line = line "\n" bases(60)
        line = line "\n" bases(1 + any(60))""",
    "aligned.sam": r"""line = !n ? "@HD\tVN:1.6\tSO:coordinate\n@SQ\tSN:chr1\tLN:2000000000" : \
        sprintf("read%d\t%d\tchr1\t%d\t%d\t100M\t*\t0\t0\t%s\t%s\tNM:i:%d",
            n, 16 * any(2), 20 * n, any(61), bases(100), qualities(100), pick(5))""",
    "peaks.bed": r"""start = any(50000000)
        line = sprintf("chr%d\t%d\t%d\tpeak%d\t%d\t+", 1 + any(20), start, start + 1 + any(500), n, any(1000))""",
    "exons.bed": r"""start = any(50000000)
        line = sprintf("chr%d\t%d\t%d", 1 + any(20), start, start + 1 + any(5000))""",
    "events.jsonl": r"""line = sprintf( \
        "{\"id\":%d,\"user\":\"user-%d\",\"status\":%d,\"tags\":[\"t%d\",\"t%d\"],\"took\":{\"ms\":%d}}",
        n, pick(5000), any(10) ? 200 : 503, pick(30), pick(30), pick(3000))""",
    "indented.json": r"""line = sprintf("{\n  \"id\": %d,\n  \"user\": \"user-%d\",\n  \"status\": %d,\n" \
        "  \"tags\": [\n    \"t%d\",\n    \"t%d\"\n  ],\n  \"took\": {\n    \"ms\": %d\n  }\n}",
        n, pick(5000), any(10) ? 200 : 503, pick(30), pick(30), pick(3000))""",
    "sorted.tsv": r"""key += !any(20); line = sprintf("key%08d\t%d\t%d.%02d", key, any(1000), any(100), any(100))""",
}
SIDE_FILE_SIZES = {"exons.bed": 200_000}  # in bytes, whatever the size of the other inputs


def write_book(path: Path, size: int) -> None:
    """The King James Bible, over and over."""
    text = subprocess.run(["bible", "-f", "Gen1:1-Rev22:21"], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE,
                          check=True).stdout
    with path.open("wb") as file:
        for _ in range(size // len(text)):
            file.write(text)
        file.write(text[:text.rfind(b"\n", 0, size % len(text)) + 1])


def write_lines(path: Path, statement: str, size: int) -> None:
    loop = f"for (n = 0; bytes < {size}; n++) {{ {statement}\n print line; bytes += length(line) + 1 }}"
    with path.open("wb") as file:
        subprocess.run(["awk", f"{PRELUDE} BEGIN {{ srand(1); {loop} }}"], stdout=file, check=True,
                       env={**os.environ, "LC_ALL": "C"})


def folder_for(script: str, megabytes: float) -> Path:
    """A folder that holds the inputs which the script names, each of this size."""
    folder = FOLDER / f"{megabytes:g}"
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("book.txt", *LINES):
        if name in script and not (folder / name).exists():
            unfinished = folder / f"{name}.{os.getpid()}"
            size = SIDE_FILE_SIZES.get(name, int(megabytes * 1e6))
            if name in LINES:
                write_lines(unfinished, LINES[name], size)
            else:
                write_book(unfinished, size)
            unfinished.rename(folder / name)
    return folder
