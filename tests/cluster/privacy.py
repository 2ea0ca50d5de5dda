"""Clusters are shared: other users see nothing of a job, and change nothing in it."""
import os
import shlex
import stat
import sys
from pathlib import Path

from harness import (KQ, LAUNCHERS, NODES, Job, Result, make_text, on, output, parallel_commands, processes, run,
                     same_as_bash, scenario, scratch_folder, wait_until, write)

SRUN = LAUNCHERS["srun"]

# Calls each of the job's sockets on this node as another user, and prints how many there are. None may answer.
STRANGER = """
import contextlib, os, socket
rows = [line.split() for line in open("/proc/net/unix")]
ours = {(row[7], int(row[4], 16)) for row in rows if len(row) > 7 and row[7].startswith("@kq")}
os.setuid(65534)
for name, kind in ours:
    with socket.socket(socket.AF_UNIX, kind) as call, contextlib.suppress(ConnectionError, socket.timeout):
        call.settimeout(0.5)
        call.connect(name.replace("@", "\\0"))
        assert call.recv(1) == b"", name
print(len(ours))
"""


@scenario()
def the_cache_and_the_logs_are_private() -> None:
    make_text()
    launch = f"SECRET=hunter2 XDG_CACHE_HOME=$PWD/cache {SRUN}"
    result = same_as_bash(launch, "sort text | uniq -c | cksum\n", "--log-level trace --explain --trace trace.json")
    cached = [Path("cache/kq-mpi"), *Path("cache/kq-mpi").rglob("*")]
    assert len(cached) > 1 and not any(path.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO) for path in cached)
    written = [path.read_bytes() for path in [*cached, Path("report.json"), Path("trace.json")] if path.is_file()]
    assert not any(b"hunter2" in content for content in [*written, result.err.encode()])


@scenario()
def a_cache_that_others_can_write_is_not_used() -> None:
    make_text()
    Path("cache/kq-mpi").mkdir(parents=True)
    Path("cache/kq-mpi").chmod(0o777)
    same_as_bash(f"XDG_CACHE_HOME=$PWD/cache {SRUN}", "grep -c th text\n")
    assert "grep" in parallel_commands() and not list(Path("cache/kq-mpi").iterdir())


@scenario()
def scratch_files_and_sockets_are_private() -> None:
    make_text(lines=40000)
    scratch = scratch_folder()
    write("script.sh", "sort text | { read -r; touch sorted; until [ -e stop ]; do sleep 0.1; done; cksum; }\n")
    job = Job(f"{SRUN} {KQ} --memory 64K --scratch {scratch} script.sh")
    wait_until(Path("sorted").exists)
    links = [f"/proc/{process.pid}/fd" for node in NODES for process in processes(node) if process.name == "kq-mpi"]
    modes = run(f"find {' '.join(links)} -lname '{scratch}/*' -exec stat -L -c '%a %h' {{}} +").out.splitlines()
    assert set(modes) == {"600 0"}, modes
    for node in ["n1", "n2"] if os.geteuid() == 0 else []:
        assert int(on(node, f"{sys.executable} -c {shlex.quote(STRANGER)}")) > 0
    Path("stop").touch()
    assert job.finish() == Result(0, output("sort text | tail -n +2 | cksum"), "")


@scenario()
def names_are_not_parsed_again() -> None:
    name = "a b;$(touch parsed)'\"*"
    make_text(name)
    assert output(f"{SRUN} {KQ} -c 'grep -c th \"$1\"' - {shlex.quote(name)}") == output("grep -c th a\\ b*")
    assert "grep" in parallel_commands() and not Path("parsed").exists()
