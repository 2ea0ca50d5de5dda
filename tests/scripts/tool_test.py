#!/usr/bin/env python3
"""What kq-mpi adds to bash: its messages, reports, progress, and its handling of signals.

The environment names the program (PROGRAM), the filter of latch.c (LATCH) and perhaps a launcher (LAUNCH).
"""
import contextlib
import json
import os
import pty
import re
import shlex
import signal
import subprocess
import tempfile
import unittest
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from compare import TIMEOUT_SECONDS, Bench

LAUNCH = shlex.split(os.environ.get("LAUNCH", ""))
SPLIT = ["--min-input", "0", "--piece-size", "64K"]
# A stream that stays open until the script's stdin ends. Once it says "fed", its reader is at work.
HELD_STREAM = "{ dd if=$DATA/sound bs=64K status=none; echo fed >&3; read -r; }"
ROOT = tempfile.TemporaryDirectory(prefix="kq-tool-")
BENCH = Bench(Path(ROOT.name), Path(os.environ["PROGRAM"]).resolve(), LAUNCH)
unittest.addModuleCleanup(ROOT.cleanup)


class Case(unittest.TestCase):
    def setUp(self) -> None:
        self.work = Path(tempfile.mkdtemp(dir=BENCH.root))
        signal.alarm(TIMEOUT_SECONDS)
        signal.signal(signal.SIGALRM, lambda *_: self.fail("no end"))
        self.addCleanup(signal.alarm, 0)

    @contextlib.contextmanager
    def start(self, *words: str, stderr: int = subprocess.PIPE) -> Iterator["subprocess.Popen[str]"]:
        def default_signals() -> None:
            for number in (signal.SIGINT, signal.SIGHUP):
                signal.signal(number, signal.SIG_DFL)

        with subprocess.Popen([*LAUNCH, str(BENCH.kq), *words], cwd=self.work, env=BENCH.environment,
                              stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=stderr, errors="replace",
                              start_new_session=True, preexec_fn=default_signals) as child:
            try:
                yield child
            finally:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)

    def kq(self, *words: str, status: int = 0) -> tuple[str, str]:
        with self.start(*words) as child:
            out, errors = child.communicate()
        self.assertEqual(child.returncode, status, errors)
        return out, errors

    def assert_fails(self, words: list[str], message: str, status: int = 125) -> None:
        out, errors = self.kq(*words, status=status)
        lines = [line for line in errors.splitlines() if not LAUNCH or re.match("kq-mpi|bash", line)]
        self.assertEqual((out, len(lines)), ("", 1), errors)
        self.assertRegex(lines[0], message)

    def read_json(self, name: str) -> Any:
        return json.loads((self.work / name).read_text())

    def await_line(self, child: "subprocess.Popen[str]", line: str) -> None:
        assert child.stdout
        self.assertEqual(child.stdout.readline(), line + "\n")


class Refusals(Case):
    def test_bad_option(self) -> None:
        self.assert_fails(["--jobs", "many", "-c", "echo ran"], "^kq-mpi: --jobs.*many")

    def test_missing_script(self) -> None:
        self.assert_fails(["missing.sh"], "missing.sh: No such file", 127)

    def test_unwritable_scratch(self) -> None:
        self.assert_fails(["--scratch", "no/folder", "-c", "echo ran"], "^kq-mpi: .*no/folder")

    def test_unwritable_report(self) -> None:
        self.assert_fails(["--report", "no/file", "-c", "echo ran"], "^kq-mpi: can't write --report no/file")


class Records(Case):
    def test_report_trace_and_explanation(self) -> None:
        (self.work / "job.sh").write_text("\nsort -r $DATA/sound > out\nsplit -l 9000 < $DATA/many\n")
        out, errors = self.kq(*SPLIT, "--explain", "--report", "report", "--trace", "trace", "job.sh")
        self.assertEqual(out, "")
        self.assertRegex(errors, r"kq-mpi: job.sh: line 2, .*\n +stage +pieces +input +time +combiner\n"
                                 r" +sort -r .* \d+ +1.6 MiB +[\d.]+ s +merge -r .*\n"
                                 r" +graph: read -> .* -> run\(sort\) -> partition => merge -> write\n +limit: sort -r")
        self.assertRegex(errors, r"split -l 9000 .* serial: \w+")

        report = self.read_json("report")
        ranks = list(range(3 if LAUNCH else 1))
        self.assertEqual((report["version"], [rank["rank"] for rank in report["ranks"]]), (1, ranks))
        for rank in report["ranks"]:
            self.assertTrue(rank["host"] and rank["input_bytes"] and rank["peak_memory_bytes"], rank)
            self.assertEqual((rank["sent_bytes"] > 0, rank["received_bytes"] > 0), (bool(LAUNCH),) * 2)
        size = (BENCH.root / "data/sound").stat().st_size
        self.assertEqual(sum(rank["input_bytes"] for rank in report["ranks"]), size)
        pipelines = {pipeline["line"]: pipeline for pipeline in report["pipelines"]}
        (sort,), (split,) = pipelines[2]["stages"], pipelines[3]["stages"]
        self.assertGreater(pipelines[2]["seconds"], 0)
        self.assertEqual((sort["argv"][:2], sort["parallel"], sort["combiner"], sort["reason"]),
                         (["sort", "-r"], True, "merge -r", None))
        self.assertAlmostEqual(sort["pieces"], size / 65536, delta=3)
        self.assertEqual((split["parallel"], split["combiner"], bool(split["reason"])), (False, None, True))

        spans = [event for event in self.read_json("trace")["traceEvents"] if event["ph"] == "X"]
        self.assertEqual(sorted({span["pid"] for span in spans}), ranks)
        self.assertGreater(len(spans), sort["pieces"])
        self.assertTrue(all(span["ts"] >= 0 and span["dur"] >= 0 and span["name"] for span in spans))


class Words(Case):
    def test_audits_are_counted(self) -> None:
        _, errors = self.kq(*SPLIT, "--explain", "--report", "report", "-c", "rev $DATA/sound > out")
        stage = json.loads((self.work / "report").read_text())["pipelines"][0]["stages"][0]
        self.assertEqual(stage["audits"], stage["pieces"] - 1)
        self.assertIn(f"{stage['audits']} seams audited", errors)

    def test_a_loop_is_one_row(self) -> None:
        script = "for n in 1 2 3 4 5 6 7 8; do sort -k$n $DATA/prose | cksum; shuf $DATA/words > out; done"
        _, errors = self.kq(*SPLIT, "--explain", "-c", script)
        self.assertRegex(errors, r"line 1: sort \| cksum: [1-8] of 8 turns ran ahead")
        self.assertRegex(errors, r"line 1: shuf: 0 of 8 turns ran ahead.* it prints different things")

    def test_turns_see_the_terminal(self) -> None:
        main, terminal = os.openpty()
        loop = "for n in 1 2 3 4 5 6; do perl -e 'print -t STDIN, -t STDERR' $n; done"
        run = subprocess.run([os.environ["PROGRAM"], *SPLIT, "--no-progress", "--report", "report", "-c", loop],
                             cwd=self.work, env=BENCH.environment, stdin=terminal, stdout=subprocess.PIPE,
                             stderr=terminal, check=True)
        os.close(main)
        os.close(terminal)
        self.assertEqual(run.stdout, b"11" * 6)
        self.assertTrue(any(pipeline["stages"][0]["ahead"] for pipeline in self.read_json("report")["pipelines"]))

    def test_verify_finds_a_turn_that_depends_on_the_clock(self) -> None:
        program = "$t = eval q(ti).q(me); $i++ while $i < 3e6; print $ARGV[0] == 5 ? $t : 0"
        script = f"for n in 1 2 3 4 5; do ((n < 5)) || sleep 4; perl -e '{program}' $n > out; done"
        self.assert_fails([*SPLIT, "--verify", "-c", script], "gave another result ahead of bash")

    def test_trust_is_suggested_only_where_it_would_help(self) -> None:
        self.assertIn("# kq: trust", self.kq(*SPLIT, "--explain", "-c", "perl -Mbigint -pe 1 $DATA/sound > out")[1])
        self.assertNotIn("# kq: trust", self.kq(*SPLIT, "--explain", "-c", "grep -A1 7 $DATA/sound > out")[1])

    def test_a_short_stream_is_not_said_to_be_redone(self) -> None:
        script = "{ head -c 1500000 /dev/zero | tr '\\0' '\\n'; } | sed s/^/x/ > out"
        _, errors = self.kq("--min-input", "2M", "--explain", "-c", script)
        self.assertNotIn("redone", errors)
        self.assertEqual((self.work / "out").read_text(), "x\n" * 1500000)


class Failures(Case):
    def test_stream_too_long_to_redo(self) -> None:
        script = "dd if=$DATA/late-word bs=64K status=none | factor > out; echo went on"
        self.assert_fails([*SPLIT, "--keep-input", "100K", "-c", script], "^kq-mpi: line 1: factor .*--keep-input")

    def test_operand_that_is_gone_before_the_redo(self) -> None:
        script = "cp $DATA/late-word in; copy() { awk '/oops/ { x = 1 / (NF - 1) } 1' in; }\n"
        script += "copy | { read -r; rm in; cat > out; }; echo went on"
        self.assert_fails([*SPLIT, "-c", script], "in has been removed or replaced")

    def test_no_part_of_the_script_outlives_a_failure(self) -> None:
        failing = "dd if=$DATA/late-word bs=64K status=none | factor"
        # Idle processes lengthen the time in which a shell could see that its command has ended.
        crowd = "for i in {1..60}; do sleep 100 & done; "
        scripts = {
            "subshell": f"( {failing} > out; echo > went-on ); :",
            "reader": f"{failing} | {{ ( dd status=none > out; echo > went-on ); :; }}",
            "orphan": f"( {{ {failing} > out; echo > went-on; }} & ); wait",
            "shell that forks": f"( while :; do sleep 100 & sleep 0.002; done ) & {failing} > out",
            "job control": f"set -m; ( set -m; {failing} > out; echo > went-on ); echo > went-on",
        }
        for name, script in scripts.items():
            with self.subTest(name):
                (self.work / "went-on").unlink(missing_ok=True)
                self.assert_fails([*SPLIT, "--keep-input", "100K", "-c", crowd + script], "--keep-input")
                self.assertFalse((self.work / "went-on").exists())

    def test_audits_find_state_that_probes_miss_and_verify_finds_the_rest(self) -> None:
        lines = (BENCH.root / "data/sound").read_text().splitlines(keepends=True)
        rare = "x" * 1236 + "\n"
        (self.work / "in").write_text("".join([*lines[:33001], rare, *lines[33001:63001], rare, *lines[63001:]]))
        latch = shlex.quote(os.environ["LATCH"])
        self.assertIn("keeps state that lasts", self.kq(*SPLIT, "--explain", "-c", f"{latch} < in > out")[1])
        self.assertEqual((self.work / "out").read_text(), "".join(lines[:33001]))
        script = f"{latch} rare < in > out; echo went on"
        self.assert_fails([*SPLIT, "--verify", "-c", script], "^kq-mpi: line 1: --verify: .*latch.* differ")

    def test_command_that_ends_unforeseen_on_an_endless_stream(self) -> None:
        (self.work / "late").write_text("x" * 1236 + "\n")
        script = f"{{ cat $DATA/sound late; yes; }} | {shlex.quote(os.environ['LATCH'])} ends > out"
        _, errors = self.kq("--min-input", "0", "--piece-size", "1M", "--explain", "-c", script)
        self.assertIn("stopped reading before the end of a piece", errors)
        self.assertEqual((self.work / "out").read_bytes(), (BENCH.root / "data/sound").read_bytes())

    def test_encodings_that_bash_trips_over(self) -> None:
        saved = {"CRLF": b"true\r\n", "byte-order mark": b"\xef\xbb\xbftrue\n", "UTF-16": "true\n".encode("utf-16")}
        for name, text in saved.items():
            (self.work / "job.sh").write_bytes(text)
            bash = subprocess.run(["bash", "job.sh"], cwd=self.work, env=BENCH.environment, capture_output=True,
                                  errors="replace", check=False)
            errors = self.kq("job.sh", status=bash.returncode)[1]
            self.assertRegex(errors, f"^{re.escape(bash.stderr)}kq-mpi: .*{name}.*\n$")


class Costs(Case):
    def test_small_pipelines_are_not_probed(self) -> None:
        script = "for i in {1..50}; do echo $i | tr 1 2 | sort -n; done"
        cache = BENCH.root / "cache/kq-mpi"
        before = set(cache.glob("*"))
        self.assertEqual(len(self.kq("-c", script)[0].split()), 50)
        self.assertEqual(set(cache.glob("*")), before)

    def test_a_setback_is_remembered(self) -> None:
        lines = [f"line {number} of some length\n" for number in range(300000)]
        script = "sed -E 's/(e) (o)/\\2\\1/; y/l/L/' in | iconv -f ascii -t utf-8 | cksum"
        # Known commands aren't timed first, so the plan doesn't depend on the machine's speed.
        (self.work / "in").write_text("".join(lines[:5000]))
        self.kq(*SPLIT, "-c", script)
        lines[123456] = "caf\u00e9\n"
        (self.work / "in").write_text("".join(lines), encoding="utf-8")
        first, second = (self.kq("--explain", "--jobs", "2", "-c", script) for _ in range(2))
        self.assertEqual(first[0], second[0])
        self.assertIn("was redone serially", first[1])
        self.assertIn("on this input before", second[1])

    def test_each_file_of_a_loop_uses_the_same_probes(self) -> None:
        loop = "for n in %s; do { echo $n; cat $DATA/many; } > in$n; cut -c 2- in$n > out; done"
        cache = BENCH.root / "cache/kq-mpi"
        self.kq(*SPLIT, "-c", loop % "0")
        before = {entry: entry.stat().st_ino for entry in cache.iterdir()}
        self.kq(*SPLIT, "--report", "report", "-c", loop % "{1..6}")
        self.assertEqual({entry: entry.stat().st_ino for entry in cache.iterdir()}, before)
        stages = [stage for pipeline in self.read_json("report")["pipelines"] for stage in pipeline["stages"]]
        self.assertEqual([stage["parallel"] for stage in stages if stage["argv"][0] == "cut"], [True] * 6)


class Signals(Case):
    def test_a_trap_runs_once(self) -> None:
        for send in (os.kill, os.killpg):
            for number in (signal.SIGTERM, signal.SIGINT):
                script = f"exec 3>&1; trap 'echo caught' {number.name}; {HELD_STREAM} | sort > out; sleep 0.3; echo end"
                with self.subTest(send=send.__name__, signal=number.name), self.start(*SPLIT, "-c", script) as child:
                    self.await_line(child, "fed")
                    send(child.pid, number)
                    self.await_line(child, "caught")
                    self.assertEqual((child.communicate()[0], child.returncode), ("end\n", 0))

    def test_a_user_signal_reaches_bash_alone(self) -> None:
        script = f"exec 3>&1; trap 'echo caught' USR1; {HELD_STREAM} <&4 | wc -l & wait; wait"
        with self.start(*SPLIT, "-c", "exec 4<&0;" + script) as child:
            self.await_line(child, "fed")
            child.send_signal(signal.SIGUSR1)
            self.await_line(child, "caught")
            self.assertEqual((child.communicate()[0], child.returncode), ("69000\n", 0))

    def test_without_a_trap_everything_ends(self) -> None:
        for send, number in ((os.kill, signal.SIGTERM), (os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)):
            script = f"exec 3>&1; {HELD_STREAM} | sort > out; echo went on"
            with self.subTest(send=send.__name__, signal=number.name), self.start(*SPLIT, "-c", script) as child:
                self.await_line(child, "fed")
                send(child.pid, number)
                assert child.stdout
                self.assertEqual((child.stdout.read(), child.wait()), ("", -number))

    def test_no_subshell_goes_on_after_a_kill(self) -> None:
        for reader in ("( sort > out; echo went on )", "sort | ( read -r; echo went on )"):
            script = f"exec 3>&1; {HELD_STREAM} | {reader}"
            with self.subTest(script), self.start(*SPLIT, "-c", script) as child:
                self.await_line(child, "fed")
                child.kill()
                assert child.stdout and child.stderr
                self.assertEqual((child.stdout.read(), child.stderr.read(), child.wait()), ("", "", -signal.SIGKILL))

    def test_a_subshell_has_the_signal_before_its_command(self) -> None:
        job = f"{{ {HELD_STREAM} <&4 | sort > out; echo went on; }}"
        for script in (f"{job} & wait", f"( {job} & ); sleep 100"):
            with self.subTest(script), self.start(*SPLIT, "-c", "exec 3>&1 4<&0;" + script) as child:
                self.await_line(child, "fed")
                child.terminate()
                assert child.stdout and child.stderr
                self.assertEqual((child.stdout.read(), child.stderr.read(), child.wait()), ("", "", -signal.SIGTERM))


class Progress(Case):
    SCRIPT = f"exec 3> /dev/null; {HELD_STREAM} | sort > out"
    LINE = r"kq-mpi: line 1: [\d.]+ \w*B read, [\d.]+ \w*B/s"

    def test_one_live_line_on_a_terminal(self) -> None:
        ours, theirs = pty.openpty()
        with open(ours, "rb", buffering=0) as terminal, self.start(*SPLIT, "-c", self.SCRIPT, stderr=theirs) as child:
            os.close(theirs)
            shown = b""
            while shown.count(b"/s") < 2:
                shown += terminal.read(4096)
            child.communicate()
            with contextlib.suppress(OSError):
                while more := terminal.read(4096):
                    shown += more
        self.assertRegex(shown.decode(), rf"^(\r{self.LINE}\x1b\[K\r)+\r\x1b\[K\r\Z")

    def test_plain_lines_in_a_log(self) -> None:
        with self.start(*SPLIT, "--progress", "-c", self.SCRIPT) as child:
            assert child.stderr
            self.assertRegex(child.stderr.readline(), f"^{self.LINE}\n$")
            child.communicate()
        self.assertEqual(child.returncode, 0)


if __name__ == "__main__":
    unittest.main()
