"""The benchmarks' inputs. They are seeded, and are made once for each size."""
import os
import subprocess
from pathlib import Path

FOLDER = Path(os.environ.get("KQ_BENCH_DATA", Path(__file__).resolve().parents[1] / "build" / "bench-data"))

# Each is an awk statement that sets `line`, for line number n. pick() favours small numbers, as real keys do.
PRELUDE = "function pick(count) { return int(count * rand() ^ 3) } function any(count) { return int(count * rand()) }"
LINES = {
    "requests.log": r"""line = sprintf( \
        "10.%d.%d.%d - - [%02d/Mar/2024:%02d:%02d:%02d +0000] \"GET /item/%d HTTP/1.1\" %d %d",
        any(4), any(250), any(250), 1 + any(28), any(24), any(60), any(60), pick(20000),
        any(50) ? 200 : 503, any(90000))""",
    "orders.csv": r"""line = !n ? "order,shop,article,units,cents" : \
        sprintf("%d,shop-%d,article-%d,%d,%d", n, pick(40), pick(600), 1 + any(9), any(50000))""",
    "readings.csv": r"""line = sprintf("2024-%02d-%02d %02d:%02d,sensor-%d,%d.%04d,%d",
        1 + any(12), 1 + any(28), any(24), any(60), any(4000), any(40), any(10000), n)""",
}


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
            size = int(megabytes * 1e6)
            if name in LINES:
                write_lines(unfinished, LINES[name], size)
            else:
                write_book(unfinished, size)
            unfinished.rename(folder / name)
    return folder
