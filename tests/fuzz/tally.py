"""Counts the stages that ran in parallel, by tool, and the reasons that kq-mpi gave for the others."""
import re
import shlex
from collections import Counter
from dataclasses import dataclass
from typing import Any

from cases import INPUT, Case
from shells import is_plain_cat, was_split

FEEDERS = ("dd", "printf")  # they only make a stream or a list


@dataclass(frozen=True)
class StageOutcome:
    tool: str
    command: str  # without the input's name
    parallel: bool
    reason: str


def outcomes(case: Case, name: str, reported: list[dict[str, Any]]) -> list[StageOutcome]:
    """Of each stage but a plain cat. `reported` is what --report has on the case; a stage that it lacks was serial."""
    stages = case.all_stages(name)
    known = {stage.replace(INPUT, "-"): stage for stage in case.stages}
    commands = [known.get(stage, re.sub(rf" (< |if=)?{name}\.(in|out)\S*", "", stage)) for stage in stages]
    unmatched = list(reported)
    found = []
    for stage, command in zip(stages, commands):
        argv = shlex.split(stage.removeprefix("LC_ALL=C ").removesuffix(f" < {case.file_names(name)[0]}"))
        entry = next((entry for entry in unmatched if entry["argv"] == argv), None)
        if entry:
            unmatched.remove(entry)
        if not is_plain_cat(argv):
            reason = (entry["reason"] or "one piece") if entry else "not in the report"
            found.append(StageOutcome(argv[0], command, bool(entry and was_split(entry)), reason))
    return found


def percent_parallel(stages: list[StageOutcome]) -> float:
    return 100 * sum(stage.parallel for stage in stages) / max(len(stages), 1)


class Tally:
    def __init__(self) -> None:
        self.stages: list[StageOutcome] = []
        self.wrong: Counter[str] = Counter()  # pipelines, under each tool that they hold

    def add(self, stages: list[StageOutcome], wrong: bool) -> None:
        self.stages += stages
        if wrong:
            self.wrong.update({stage.tool for stage in stages})

    def print_tools(self) -> None:
        print(f"{'tool':12}{'stages':>8}{'parallel':>10}{'in wrong pipelines':>20}")
        for tool, count in Counter(stage.tool for stage in self.stages).most_common():
            share = percent_parallel([stage for stage in self.stages if stage.tool == tool])
            print(f"{tool:12}{count:8}{share:9.1f}%{self.wrong[tool]:20}")

    def print_reasons(self, most: int) -> None:
        """The commands that were serial most often, each with its commonest reasons."""
        serial = [stage for stage in self.stages if not stage.parallel and stage.tool not in FEEDERS]
        runs = Counter(stage.command for stage in self.stages)
        for command, count in Counter(stage.command for stage in serial).most_common(most):
            print(f"serial {count} of {runs[command]} times: {command}")
            reasons = Counter(re.sub(r"\d{3,}", "N", stage.reason) for stage in serial if stage.command == command)
            for reason, times in reasons.most_common(3):
                print(f"{times:8}  {reason}")

    def summary(self) -> str:
        fed = percent_parallel([stage for stage in self.stages if stage.tool not in FEEDERS])
        return (f"{percent_parallel(self.stages):.1f}% of {len(self.stages)} stages ran in parallel "
                f"({fed:.1f}% without {' and '.join(FEEDERS)})")
