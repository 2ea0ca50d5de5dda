"""No fault ends in a hang, in status 0 with wrong output, or with anything left behind."""
import contextlib
import os
import signal
import time
from pathlib import Path
from typing import Callable

from harness import (DISK, KQ, LAUNCHERS, NODES, Job, Result, make_text, nothing_is_left, on, output, processes,
                     rank_on, report, run, scenario, scenario_for, scratch_folder, wait_until, write, write_script)

ENDLESS = "while cat text; do sleep 0.2; done | tr a-z A-Z | grep TH >out\n"
TRAPS = "for s in INT TERM USR1; do trap \"sleep 0.5; echo $s >>trapped; exit 9\" $s; done\n"
# Slurm signals a step's processes one by one. Under plain bash too, a script may see its pipeline die before its turn.
AWAIT_OWN_SIGNAL = "for _ in {1..100}; do sleep 0.2; done\n"
COSTLY = "until [ -e stop ]; do awk '{ for (i = 0; i < 20; i++) $0 = toupper($0); print }' text | cksum; done\n"
PEER_TIMEOUT = 6  # the default; other scenarios must end without a timeout

# After it has cancelled a step, srun waits this long and two seconds more for a node that doesn't answer.
SHORT_KILL_WAIT = ("--set", "KillWait=2")


def start_endless_job(launcher: str, prelude: str = "", sequel: str = "", patience: int = 100) -> Job:
    make_text(lines=5000)
    write_script(launcher, prelude + ENDLESS + sequel + "echo finished\n")
    job = Job(f"exec {launcher} {KQ} --peer-timeout {patience} --scratch {scratch_folder()} script.sh")
    wait_until(lambda: Path("out").exists() and Path("out").stat().st_size > 100000 or job.process.poll() is not None)
    assert job.process.poll() is None, job.finish()
    return job


def fails_naming(result: Result, *words: str, spared: tuple[str, ...] = ()) -> None:
    assert result.status != 0 and "finished" not in result.out, result
    assert len(result.messages) == 1 and all(word in result.messages[0] for word in words), result
    nothing_is_left(but=spared)


def trap_ran_once(result: Result, name: str) -> None:
    nothing_is_left()
    assert Path("trapped").exists() and Path("trapped").read_text() == f"{name}\n", result
    assert result.status != 0 and "finished" not in result.out and not result.messages, result


@scenario_for("srun")
def time_limit(launcher: str) -> None:
    """Slurm looks at time limits every 30 s, so this comes first."""
    job = start_endless_job(f"{launcher} --time=10", TRAPS, AWAIT_OWN_SIGNAL)
    output("scontrol update JobId=1 EndTime=now+1")
    trap_ran_once(job.finish(), "TERM")


@scenario_for("srun", "pmix", options=SHORT_KILL_WAIT)
def lost_node(launcher: str) -> None:
    job = start_endless_job(launcher, patience=PEER_TIMEOUT)
    output("local-node kill n2")
    fails_naming(job.finish(), "n2")


@scenario_for("srun", options=SHORT_KILL_WAIT)
def lost_first_node(launcher: str) -> None:
    job = start_endless_job(launcher, patience=PEER_TIMEOUT)
    output("local-node kill n1")
    fails_naming(job.finish(), "n1")


@scenario_for("srun", "mpirun", options=SHORT_KILL_WAIT)
def cut_link(launcher: str) -> None:
    """Beyond the cut, mpirun's own daemon and its shell wait for TCP to give up."""
    job = start_endless_job(launcher, patience=PEER_TIMEOUT)
    output("local-node cut n3")
    fails_naming(job.finish(), "n3", spared=("orted", "sh"))


@scenario_for("srun", "mpirun")
def lost_rank(launcher: str) -> None:
    job = start_endless_job(launcher)
    os.kill(rank_on("n2"), signal.SIGKILL)
    result = job.finish()
    if launcher == LAUNCHERS["srun"]:
        fails_naming(result, "n2")
    # A launcher that sees the loss itself may kill the other ranks before they can speak.
    assert result.status != 0 and "n2" in result.err and len(result.messages) <= 1, result
    nothing_is_left()


@scenario_for("srun")
def lost_rank_ends_the_script_at_one_stroke(launcher: str) -> None:
    """A script that outlived its commands, as this one would a SIGTERM, could go on with a part of their output."""
    job = start_endless_job(launcher, "trap : TERM\n")
    os.kill(rank_on("n2"), signal.SIGKILL)
    fails_naming(job.finish(), "n2")


@scenario_for("srun", "mpirun")
def lost_rank_0(launcher: str) -> None:
    job = start_endless_job(launcher)
    os.kill(rank_on("n1"), signal.SIGKILL)
    result = job.finish()
    assert result.status != 0 and "n1" in result.err and len(result.messages) <= 1, result
    nothing_is_left()


@scenario_for("srun")
def lost_task_0(launcher: str) -> None:
    """The task that relaunched the job."""
    job = start_endless_job(launcher)
    os.kill(min(process.pid for process in processes("n1") if process.name == "kq-mpi"), signal.SIGKILL)
    assert job.finish().status != 0
    nothing_is_left()


@scenario_for("srun", "mpirun")
def killed_launcher(launcher: str) -> None:
    job = start_endless_job(launcher)
    job.process.kill()
    job.finish()
    nothing_is_left()


@scenario_for("srun", "pmix")
def scancel(launcher: str) -> None:
    job = start_endless_job(launcher, TRAPS, AWAIT_OWN_SIGNAL)
    output("scancel 1")
    trap_ran_once(job.finish(), "TERM")


@scenario_for("srun")
def scancel_with_a_signal(launcher: str) -> None:
    job = start_endless_job(launcher, TRAPS, AWAIT_OWN_SIGNAL)
    output("scancel --signal=USR1 1")
    trap_ran_once(job.finish(), "USR1")


@scenario_for("srun")
def ctrl_c(launcher: str) -> None:
    """With --disable-status, srun passes on the first Ctrl-C."""
    job = start_endless_job(f"{launcher} --disable-status", TRAPS)
    job.process.send_signal(signal.SIGINT)
    trap_ran_once(job.finish(), "INT")


def pieces_on(node: str) -> list[int]:
    """A piece's awk reads its stdin, and the serial one names the file."""
    return [process.pid for process in processes(node) if process.name == "awk" and b"text" not in process.arguments]


def run_while_killing_pieces(nodes: list[str], until: Callable[[], bool]) -> None:
    """The script repeats a pipeline, and each round must give the right sum."""
    make_text()
    write("script.sh", COSTLY)
    job = Job(f"{LAUNCHERS['srun']} {KQ} --piece-size 100K --log-level info script.sh 2>log")
    while job.process.poll() is None and not (Path("log").exists() and until()):
        # Probes run on n1 alone, and before any piece.
        for pid in [pid for node in nodes for pid in pieces_on(node)] if pieces_on("n2") else []:
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        time.sleep(0.005)
    Path("stop").touch()
    result = job.finish()
    assert result.status == 0 and set(result.out.splitlines(True)) == {output("tr a-z A-Z <text | cksum")}, result
    nothing_is_left()


@scenario()
def a_killed_command_is_tried_again() -> None:
    run_while_killing_pieces(["n2"], lambda: "n2: awk was killed by signal 9; trying" in Path("log").read_text())


@scenario()
def a_command_that_is_killed_again_runs_serially() -> None:
    run_while_killing_pieces(NODES, lambda: "serially" in Path("log").read_text())
    reasons = [pipeline["stages"][0]["reason"] for pipeline in report()["pipelines"]]
    assert any("killed by signal 9" in (reason or "") for reason in reasons), reasons


@scenario_for("srun", options=("--disk", "16M"))
def full_scratch_disk(launcher: str) -> None:
    make_text(lines=100000)
    scratch = scratch_folder()
    on("n2", f"fallocate -l $(($(df -B1 --output=avail {DISK} | tail -n 1) - 300000)) {DISK}/filler")
    result = run(f"{launcher} {KQ} --scratch {scratch} --memory 64K -c 'sort text >out; echo finished'")
    assert result.status == 125, result
    fails_naming(result, "n2", "No space left")
