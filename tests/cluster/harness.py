"""What a scenario uses. It runs on the cluster's login host, in an empty folder that all nodes share."""
import contextlib
import functools
import json
import os
import random
import re
import shlex
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parents[2]
DISK = Path(os.environ.get("CLUSTER_DISK", ""))
NODES = ["n1", "n2", "n3"]
KQ = "kq-mpi --min-input 0 --piece-size 32K --report report.json --peer-timeout 100"

# Files that tell a failed start from a failed test.
SCENARIO_BEGAN = "scenario-began"
SCRIPT_AWAITED = "script-awaited"
SCRIPT_BEGAN = "script-began"

# Three ranks, one on each node.
LAUNCHERS = {
    "srun": "srun -N3 -n3",
    "pmix": "srun --mpi=pmix -N3 -n3",
    "mpirun": f"local-node run n1 mpirun --hostfile {ROOT}/cluster-configs/hostfile --bind-to none",
}


@dataclass
class Scenario:
    body: Callable[[], None]
    options: tuple[str, ...]


SCENARIOS: dict[str, Scenario] = {}


def scenario(*options: str) -> Callable[[Callable[[], None]], None]:
    """Registers a test. The options are local-cluster's."""
    def register(body: Callable[[], None]) -> None:
        SCENARIOS[body.__name__] = Scenario(body, options)
    return register


def scenario_for(*launchers: str, options: tuple[str, ...] = ()) -> Callable[[Callable[[str], None]], None]:
    """Registers a test once for each of these LAUNCHERS."""
    def register(body: Callable[[str], None]) -> None:
        for name in launchers:
            SCENARIOS[f"{body.__name__}/{name}"] = Scenario(functools.partial(body, LAUNCHERS[name]), options)
    return register


@dataclass
class Result:
    status: int
    out: str
    err: str

    @property
    def messages(self) -> list[str]:
        """kq-mpi's own lines, without the launcher's."""
        return [line for line in self.err.splitlines() if line.startswith("kq-mpi:")]


class Job:
    """A command line that runs in the background."""

    def __init__(self, line: str) -> None:
        self.process = subprocess.Popen(["bash", "-c", line], stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                                        encoding="utf-8", errors="replace")

    def finish(self) -> Result:
        out, err = self.process.communicate()
        # The job before this one may still hold the nodes.
        err = re.sub(r"srun: (job \d+ (queued|has been allocated)|Required node not available).*\n", "", err)
        # A race inside mpirun, of no consequence.
        err = re.sub(r".* plm:rsh: Warning: setpgid.*\n", "", err)
        return Result(self.process.returncode, out, err)


def run(line: str) -> Result:
    return Job(line).finish()


def output(line: str) -> str:
    """The stdout of a line that must succeed and be silent on stderr."""
    result = run(line)
    assert (result.status, result.err) == (0, ""), (line, result.status, result.err)
    return result.out


def on(node: str, line: str) -> str:
    return output(f"local-node run {node} bash -c {shlex.quote(line)}")


def write(name: str, text: str) -> None:
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text, encoding="utf-8")
    Path(name).chmod(0o755)


def write_script(launcher: str, text: str) -> None:
    """Writes script.sh, to be launched next. kq-mpi repeats its own starts, but can't repeat one by `--mpi=pmix`."""
    if "--mpi=pmix" in launcher:
        Path(SCRIPT_AWAITED).touch()
        text = f": >{SCRIPT_BEGAN}\n{text}"
    write("script.sh", text)


def has_begun(folder: Path) -> bool:
    """Whether the cluster came up, and a script from write_script() then ran its first line."""
    is_awaited = (folder / SCRIPT_AWAITED).exists() and not (folder / SCRIPT_BEGAN).exists()
    return (folder / SCENARIO_BEGAN).exists() and not is_awaited


def make_text(name: str = "text", lines: int = 12000) -> None:
    chance = random.Random(1)
    words = ["".join(chance.choices("etaoinshrdluE", k=chance.randint(1, 6))) for _ in range(500)]
    Path(name).write_text("".join(" ".join(chance.choices(words, k=6)) + "\n" for _ in range(lines)))


def wait_until(condition: Callable[[], object], explain: Callable[[], object] = lambda: "gave up waiting") -> None:
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, explain()
        time.sleep(0.1)


def report() -> Any:
    return json.loads(Path("report.json").read_text(encoding="utf-8"))


def working_nodes() -> list[str]:
    return sorted({rank["host"] for rank in report()["ranks"] if rank["input_bytes"] > 0})


def parallel_commands() -> set[str]:
    stages = [stage for pipeline in report()["pipelines"] for stage in pipeline["stages"]]
    return {Path(stage["argv"][0]).name for stage in stages if stage["parallel"]}


def same_as_bash(launch: str, script: str, options: str = "") -> Result:
    """Runs the script under bash on n1 and then under kq-mpi, which must give the same stdout and succeed."""
    write("script.sh", script)
    expected = on("n1", "bash script.sh")
    result = run(f"{launch} {KQ} {options} script.sh")
    assert result.status == 0, result.err
    assert expected and result.out == expected, (result.out[:300], expected[:300], result.err)
    return result


@dataclass
class Process:
    pid: int
    name: str
    environment: bytes
    arguments: list[bytes]


def processes(node: str) -> list[Process]:
    """What runs on the node, apart from Slurm's daemons."""
    holder = (DISK.parent / "nodes" / node).read_text().strip()
    network = os.readlink(f"/proc/{holder}/ns/net")
    found = []
    for folder in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            if folder.name != holder and os.readlink(folder / "ns/net") == network:
                name = (folder / "comm").read_text().strip()
                environment = (folder / "environ").read_bytes()
                arguments = (folder / "cmdline").read_bytes().split(b"\0")
                found.append(Process(int(folder.name), name, environment, arguments))
    return [process for process in found if not process.name.startswith("slurm")]


def rank_on(node: str) -> int:
    """The pid of the node's one rank, as opposed to its helpers, a task that only waits, and a failed start."""
    ours = [p for p in processes(node) if p.name == "kq-mpi" and b"PMIX_RANK=" in p.environment]
    steps = {p.pid: re.findall(rb"SLURM_STEP_ID=(\d+)", p.environment) for p in ours}
    return min(pid for pid, step in steps.items() if step == max(steps.values()))


def scratch_folder() -> Path:
    """An empty folder on each node's own disk."""
    for node in NODES:
        on(node, f"mkdir {DISK}/scratch")
    return DISK / "scratch"


def nothing_is_left(but: tuple[str, ...] = ()) -> None:
    """No process on any node `but` these, and no file of ours in a scratch folder, in TMPDIR or in shared memory."""
    def leftovers() -> list[object]:
        return [(node, process.name) for node in NODES for process in processes(node) if process.name not in but]

    wait_until(lambda: not leftovers(), leftovers)
    for node in NODES:
        files = on(node, f"find {DISK} /dev/shm . -mindepth 1 '(' -path '*/scratch/*' -o -name '*kq*' ')'")
        assert not files, (node, files)
