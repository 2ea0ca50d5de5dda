"""Every way to start a job runs the script exactly once, with bash's streams and status."""
import json
import os
import shutil
from pathlib import Path

from harness import (KQ, LAUNCHERS, NODES, ROOT, Job, make_text, nothing_is_left, output, parallel_commands, processes,
                     report, run, same_as_bash, scenario, scenario_for, wait_until, working_nodes, write, write_script)

WORDS = "tr -cs A-Za-z '\\n' <text | tr A-Z a-z | sort | uniq -c | sort -rn | head -n 5\n"


def behaves_like_bash(launch: str, ranks: int) -> None:
    make_text()
    write_script(launch, WORDS + 'read -r line; echo "$line, $1"; echo once >>runs; echo complaint >&2; exit 3\n')
    result = run(f"echo typed | {launch} {KQ} script.sh 'a  $b'")
    assert (result.status, result.out) == (3, output(WORDS) + "typed, a  $b\n"), result
    assert result.err.startswith("complaint\n") and not result.messages, result.err
    assert Path("runs").read_text() == "once\n"
    assert len(report()["ranks"]) == ranks and working_nodes() == NODES and "sort" in parallel_commands(), report()
    nothing_is_left()


@scenario_for("srun", "pmix", "mpirun")
def launch(launcher: str) -> None:
    behaves_like_bash(launcher, 3)


@scenario("--mpi-default", "pmi2")
def site_with_pmi2() -> None:
    behaves_like_bash("srun -N3 -n6", 6)


@scenario("--mpi-default", "pmix")
def site_with_pmix() -> None:
    behaves_like_bash("srun -N3 -n6", 6)


@scenario()
def long_series_of_launches() -> None:
    for number in range(200):
        assert output(f"srun -N3 -n6 {KQ} -c 'echo {number} | tee -a runs'") == f"{number}\n"
        assert len(report()["ranks"]) == 6
    assert Path("runs").read_text() == output("seq 0 199")
    nothing_is_left()


@scenario()
def site_that_refuses_a_second_step() -> None:
    write("bin/srun", "#!/bin/sh\nexit 1\n")
    behaves_like_bash(f"PATH=$PWD/bin:$PATH {shutil.which('srun')} --mpi=pmix -N3 -n3", 3)


@scenario("--no-pmix")
def site_without_the_pmix_plugin() -> None:
    behaves_like_bash("srun -N3 -n3", 3)


@scenario("--no-pmix")
def site_without_any_way_to_start_ranks() -> None:
    write("bin/mpirun", "#!/bin/sh\nexit 1\n")
    result = run("echo typed | PATH=$PWD/bin:$PATH srun -N3 -n6 kq-mpi -c 'cat; echo once >>runs; exit 3'")
    assert (result.status, result.out, Path("runs").read_text()) == (3, "typed\n", "once\n"), result
    assert len(result.messages) == 1 and "running on one rank" in result.messages[0], result.err
    nothing_is_left()


@scenario()
def salloc() -> None:
    behaves_like_bash("salloc --quiet -N3 -n3 srun", 3)
    assert output(f"salloc --quiet -N3 -n3 {KQ} -c hostname") == "login\n"
    assert len(report()["ranks"]) == 1


@scenario("--set", "WaitTime=1")
def site_with_a_wait_time() -> None:
    assert output("srun -N3 -n6 kq-mpi -c 'sleep 3; echo alive'") == "alive\n"


@scenario_for("srun")
def large_stdin(launcher: str) -> None:
    make_text(lines=200000)
    expected = output("tr a-z A-Z <text | cksum")
    assert output(f"{launcher} {KQ} --piece-size 1M -c 'tr a-z A-Z | cksum' <text") == expected
    assert output(f"yes | {launcher} --quiet kq-mpi -c 'head -n 1'") == "y\n"


@scenario()
def failed_starts_are_retried_unseen() -> None:
    """The first step dies after rank 0 has started, and the second hangs."""
    write("bin/srun", f"""#!/bin/bash
echo try >>tries
echo noise >&2
case $(wc -l <tries) in
1) {shutil.which("srun")} --overlap -N1 -n1 -w n1 true; exit 1 ;;
2) exec sleep 600 ;;
esac
exec {shutil.which("srun")} "$@"
""")
    line = f"echo typed | PATH=$PWD/bin:$PATH {shutil.which('srun')} -N3 -n3 {KQ} -c 'cat; echo once >>runs'"
    assert output(line) == "typed\n"
    assert Path("runs").read_text() == "once\n" and len(report()["ranks"]) == 3
    assert Path("tries").read_text().startswith("try\n" * 3)
    nothing_is_left()


@scenario()
def ranks_that_never_meet_end_themselves() -> None:
    """In the first step, one task isn't a rank, and nobody stops the others."""
    srun = shutil.which("srun")
    write("bin/srun", f"""#!/bin/bash
mkdir tried 2>/dev/null || exec {srun} "$@"
setsid --fork {srun} --overlap --mpi=pmix -N3 -n3 \\
    sh -c '[ $SLURM_PROCID = 2 ] && exec sleep 600; kq-mpi -c true; touch ended.$SLURM_PROCID' &>/dev/null
exit 1
""")
    output(f"PATH=$PWD/bin:$PATH {srun} -N3 -n3 kq-mpi -c 'until [ -e ended.1 ]; do sleep 0.2; done'")


@scenario_for("srun", "pmix", "mpirun")
def script_sees_no_launcher(launcher: str) -> None:
    script = "env | grep -E '^(PMIX_|OMPI_COMM|KQ_[HR])'; [ -t 1 ] && echo tty; kq-mpi -c 'echo nested'\n"
    write_script(launcher, script)
    assert output(f"{launcher} kq-mpi script.sh") == "nested\n"


@scenario_for("srun", "mpirun")
def one_message_for_a_mistake(launcher: str) -> None:
    for arguments, word in [("--jobz 2 x", "--jobz"), ("none.sh", "none.sh"), ("--scratch /none -c true", "/none")]:
        result = run(f"{launcher} kq-mpi {arguments}")
        assert result.status != 0 and result.err.count(word) == 1, result


@scenario_for("srun", "mpirun")
def commands_see_rank_0s_environment(launcher: str) -> None:
    make_text()
    script = "export TAG=tagged LC_ALL=C; mkdir -p sub; cd sub; echo th >patterns\n"
    script += "grep -v --file=patterns ../text | awk '{ print ENVIRON[\"TAG\"], $2 }' | sort | cksum\n"
    same_as_bash(launcher, script)
    assert working_nodes() == NODES and {"grep", "awk", "sort"} <= parallel_commands(), report()


@scenario()
def slots_follow_the_tasks_cpus() -> None:
    output(f"srun -N3 -n3 -c2 {KQ} -c true")
    assert [rank["slots"] for rank in report()["ranks"]] == [min(2, len(os.sched_getaffinity(0)))] * 3
    output(f"srun -N2 -n4 -c1 {KQ} -c true")
    assert [rank["slots"] for rank in report()["ranks"]] == [1] * 4


@scenario("--bind", "--cpus", "2")
def steps_side_by_side_keep_their_own_cpus() -> None:
    if not {0, 1} <= os.sched_getaffinity(0):
        print("not tried: it needs CPUs 0 and 1")
        return
    write("script.sh", "touch began.$1; until [ -e seen ]; do sleep 0.1; done\n")
    write("steps.sh", "for step in a b; do srun --exact -N2 -n2 -c1 kq-mpi script.sh $step & done; wait\n")
    job = Job("salloc --quiet -N2 --ntasks-per-node=2 bash steps.sh")
    wait_until(lambda: Path("began.a").exists() and Path("began.b").exists())
    for node in ["n1", "n2"]:
        ranks = [one.pid for one in processes(node) if one.name == "kq-mpi" and b"PMIX_RANK=" in one.environment]
        cpus = {tuple(os.sched_getaffinity(rank)) for rank in ranks}
        assert cpus == {(0,), (1,)}, (node, cpus)
    Path("seen").touch()
    assert job.finish().status == 0


@scenario("--cpus", "20")
def long_wait_for_many_tasks_whose_second_steps_all_hang() -> None:
    """The starter tries for over a minute and a half, and then needs all the others as ranks."""
    write("bin/srun", "#!/bin/sh\nexec sleep 600\n")
    line = f"PATH=$PWD/bin:$PATH timeout 400 {shutil.which('srun')} --mpi=pmix -N3 -n60 {KQ} -c 'echo once'"
    assert output(line) == "once\n" and len(report()["ranks"]) == 60


@scenario()
def site_settings_are_accepted() -> None:
    make_text()
    for site, launcher in [("ethernet", "srun"), ("infiniband", "srun"), ("hostfile", "mpirun")]:
        passed = "-x KQ_CONFIG" if launcher == "mpirun" else ""
        same_as_bash(f"KQ_CONFIG={ROOT}/cluster-configs/{site}.conf {LAUNCHERS[launcher]} {passed}", "grep -c th text")
        assert working_nodes() == NODES


@scenario()
def analytics_batch_job() -> None:
    make_text()
    example = f"{ROOT}/examples/word-frequencies.sh text"
    output(f"KQ_MIN_INPUT=0 KQ_PIECE_SIZE=32K sbatch --wait --nodes=3 {ROOT}/slurm/analytics.sbatch {example}")
    assert Path("kq-1.out").read_text() == output(example)
    assert "merge" in Path("kq-1.log").read_text()
    assert [rank["host"] for rank in json.loads(Path("kq-1.json").read_text())["ranks"]] == NODES


@scenario()
def scaling_batch_job() -> None:
    here = Path.cwd()
    result = run(f"cd {ROOT} && sbatch --wait --ntasks-per-node=1 -o {here}/log slurm/scaling.sbatch 1 {here}/results")
    assert result.status == 0, Path("log").read_text()
    assert any(len(table.read_text().splitlines()) > 2 for table in Path("results").glob("*.csv"))
