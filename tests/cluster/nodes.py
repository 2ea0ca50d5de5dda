"""Nodes whose files, commands and locales are not rank 0's."""
import shutil
from pathlib import Path

from harness import (DISK, KQ, LAUNCHERS, NODES, make_text, on, output, parallel_commands, report, run,
                     same_as_bash, scenario, scenario_for, working_nodes, write)

SRUN = LAUNCHERS["srun"]


@scenario_for("srun", "mpirun")
def another_file_at_the_inputs_path(launcher: str) -> None:
    """n2's file has the size and the time of n1's, and n3 has none."""
    make_text()
    on("n1", f"cp -p text {DISK}/input")
    on("n2", f"tr a-y b-z <text >{DISK}/input; touch -r text {DISK}/input")
    same_as_bash(launcher, f"tr a-z A-Z <{DISK}/input | sort | uniq -c | cksum; grep -c th {DISK}/input\n")
    assert working_nodes() == NODES and {"tr", "sort", "grep"} <= parallel_commands(), report()


@scenario()
def a_shared_file_is_not_sent() -> None:
    make_text()
    same_as_bash(SRUN, "grep -c th text\n")
    assert working_nodes() == NODES and report()["ranks"][0]["sent_bytes"] < Path("text").stat().st_size / 4, report()


@scenario()
def side_files_are_sent() -> None:
    make_text()
    on("n1", f"echo th >{DISK}/patterns; echo '{{ print $2 }}' >{DISK}/program")
    on("n2", f"echo ta >{DISK}/patterns; echo '{{ print $3 }}' >{DISK}/program")
    same_as_bash(SRUN, f"grep -vf{DISK}/patterns <text | awk -f {DISK}/program | cksum\n")
    assert working_nodes() == NODES and {"grep", "awk"} <= parallel_commands(), report()


@scenario_for("srun", "mpirun")
def check_describes_each_node(launcher: str) -> None:
    lines = output(f"{launcher} kq-mpi --check").splitlines()
    assert [line.split(":")[0] for line in lines[:3]] == NODES, lines
    assert all("sandbox seccomp" in line and "sees the current folder" in line for line in lines[1:3]), lines
    on("n1", f"mkdir {DISK}/scratch")
    result = run(f"{launcher} kq-mpi --check --scratch {DISK}/scratch")
    advice = [line for line in result.out.splitlines() if line.startswith("- n2, n3:")]
    assert result.status == 1 and any("--scratch" in line for line in advice), result


@scenario()
def a_file_that_the_command_finds_by_itself() -> None:
    make_text()
    on("n1", f"echo one >{DISK}/tag")
    on("n2", f"echo two >{DISK}/tag")
    write("tag.pl", f"BEGIN {{ open my $file, '<', '{DISK}/tag'; $tag = <$file> }} print $_, $tag;\n")
    same_as_bash(SRUN, "perl -n tag.pl text | cksum\n")


@scenario()
def a_command_that_is_missing_or_different() -> None:
    make_text()
    on("n1", f"cp {shutil.which('rev')} {DISK}/filter")
    on("n2", f"cp {shutil.which('cat')} {DISK}/filter")
    result = same_as_bash(SRUN, f"{DISK}/filter <text | cksum\n" * 2)
    assert "filter" in parallel_commands(), report()
    for node in ["n2", "n3"]:
        assert sum(node in line and "filter" in line for line in result.messages) == 1, result.err


@scenario()
def a_locale_that_is_missing() -> None:
    make_text()
    output("localedef -i en_US -f ISO-8859-1 ./en_US")
    for node in ["n1", "n3"]:
        on(node, f"cp -r en_US {DISK}")
    result = same_as_bash(SRUN, f"LOCPATH={DISK} LC_ALL=en_US sort text | cksum\n", "--log-level info")
    assert "sort" in parallel_commands() and any("n2" in line for line in result.messages), result.err


@scenario()
def files_that_the_script_has_just_written() -> None:
    make_text()
    same_as_bash(SRUN, f"""
for file in shared {DISK}/private; do
    for letter in a e t; do
        tr $letter X <text >$file; grep -c X $file; sort $file >$file.sorted; cksum <$file.sorted
    done
done
""")
    assert working_nodes() == NODES


@scenario()
def an_input_that_is_replaced_while_it_is_read() -> None:
    """The stage has the old file open, and the other nodes find the new one under its name."""
    make_text()
    same_as_bash(SRUN, "cp text input; tr a-y b-z <text >new; { mv new input; tr a-z A-Z | cksum; } <input\n")
    assert working_nodes() == NODES


@scenario()
def an_input_that_changes_while_it_is_read() -> None:
    """How far a command has read ahead is up to it, so it may see the old end of the file or the new one."""
    make_text(lines=40000)
    old = Path("text").read_text()
    for folder in [".", DISK]:
        write("script.sh", f"""cp text {folder}/input
tr a-z A-Z <{folder}/input | {{
    dd bs=1 count=1 status=none
    printf 'new\\n' | dd of={folder}/input bs=1 seek={len(old) - 4} conv=notrunc status=none
    cat
}} >changed
tr a-z A-Z <{folder}/input | {{ dd bs=1 count=1 status=none; : >{folder}/input; cat; }} >truncated
""")
        result = run(f"{SRUN} {KQ} script.sh")
        assert result.status == 0 or (result.status == 125 and "input changed" in result.messages[0]), result
        new = (old[:-4] + "new\n").upper()
        assert Path("changed").read_text() in (old.upper(), new)
        assert Path("truncated").stat().st_size > 0 and new.startswith(Path("truncated").read_text())
