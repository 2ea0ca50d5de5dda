"""What nodes do with files that they share. tests/slow/nfs tries the same on real NFS."""
import json
import shutil
import time
import uuid
from pathlib import Path

from harness import (DISK, LAUNCHERS, NODES, make_text, on, output, parallel_commands, report, same_as_bash, scenario,
                     working_nodes, write)

SRUN = LAUNCHERS["srun"]
SETTLING_SECONDS = 3


def give_each_node_a_kernel() -> None:
    """As far as a rank can tell."""
    for node in NODES:
        on(node, f"echo {uuid.uuid4()} >{DISK}/boot; mount --bind {DISK}/boot /proc/sys/kernel/random/boot_id")


def ranks_that_wrote() -> set[int]:
    """Apart from rank 0."""
    same_as_bash(SRUN, "tr a-z A-Z <text >out; cksum <out\n", "--trace trace.json")
    assert working_nodes() == NODES and "tr" in parallel_commands(), report()
    events = json.loads(Path("trace.json").read_text())["traceEvents"]
    return {event["pid"] for event in events if event["name"] == "write"}


@scenario()
def only_ranks_under_one_kernel_write_a_file_together() -> None:
    make_text()
    assert ranks_that_wrote() == {1, 2}
    give_each_node_a_kernel()
    assert not ranks_that_wrote()


@scenario()
def a_large_side_file_reaches_each_node_once() -> None:
    make_text()
    give_each_node_a_kernel()
    on("n1", f"seq 100000000 100200000 >{DISK}/patterns; head -n 100 text >>{DISK}/patterns")
    size = int(on("n1", f"wc -c <{DISK}/patterns"))
    same_as_bash("srun -N3 -n6 --overcommit", f"grep -cvxFf {DISK}/patterns <text\n")
    assert working_nodes() == NODES and "grep" in parallel_commands(), report()
    for node in NODES[1:]:
        received = sum(rank["received_bytes"] for rank in report()["ranks"] if rank["host"] == node)
        assert size < received < 1.5 * size, (size, report())


@scenario()
def other_kernels_read_a_file_once_it_has_settled() -> None:
    make_text(lines=40000)
    give_each_node_a_kernel()
    size = Path("text").stat().st_size
    time.sleep(SETTLING_SECONDS)
    same_as_bash(SRUN, "grep -c th text\n")
    assert working_nodes() == NODES and report()["ranks"][0]["sent_bytes"] < size / 4, report()


@scenario()
def stored_files_reach_nodes_that_lack_them() -> None:
    make_text(lines=30000)
    give_each_node_a_kernel()
    on("n1", f"mkdir {DISK}/in; cp text {DISK}/in; cd {DISK}/in; split -n 9 text s; gzip -k s* text; bzip2 -1 text")
    on("n2", f"mkdir {DISK}/in; echo other | gzip >{DISK}/in/sab.gz")
    for line, command in {"zcat in/s*.gz": "zcat", "zcat in/text.gz": "zcat", "bzcat in/text.bz2": "bzcat",
                          "ls in/s*.gz | xargs zgrep -c th": "xargs", "grep -n the in/s??": "grep"}.items():
        assert not same_as_bash(SRUN, f"cd {DISK}; {line} | cksum\n").messages
        assert working_nodes() == NODES and command in parallel_commands(), report()


@scenario()
def a_long_library_path_is_compared_once() -> None:
    """The loader tries each folder, for each piece."""
    make_text(lines=40000)
    folders = [Path(f"module-{number}/lib").absolute() for number in range(50)]
    for folder in folders:
        folder.mkdir(parents=True)
    script = f"LD_LIBRARY_PATH={':'.join(map(str, folders))} grep -c th text\n"

    def bytes_sent(piece_size: str) -> int:
        same_as_bash(SRUN, script, f"--piece-size {piece_size}")
        assert working_nodes() == NODES and "grep" in parallel_commands(), report()
        return sum(rank["sent_bytes"] for rank in report()["ranks"][1:])

    few, many = bytes_sent("128K"), bytes_sent("16K")
    assert many < 2 * few, (few, many)


@scenario()
def the_cache_serves_other_nodes_and_jobs() -> None:
    make_text()
    for node in NODES:
        on(node, f"cp {shutil.which('sed')} {DISK}/sed")
    write("script.sh", f"{DISK}/sed s/a/A/ text >out\n")

    def entries_after_a_job_on(node: str) -> dict[str, int]:
        output(f"XDG_CACHE_HOME=$PWD/cache KRB5CCNAME=FILE:{node} srun -N1 -n1 -w {node} "
               "kq-mpi --min-input 0 --piece-size 32K --report report.json script.sh")
        assert "sed" in parallel_commands(), report()
        # Only what was probed names the files that the program reads.
        files = [file for file in Path("cache/kq-mpi").iterdir() if b"libc.so" in file.read_bytes()]
        return {file.name: file.stat().st_mtime_ns for file in files}

    first = entries_after_a_job_on("n1")
    assert first and entries_after_a_job_on("n2") == first
