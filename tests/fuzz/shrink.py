"""Makes a case smaller while it still differs."""
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from cases import Case


def simpler(case: Case) -> Iterator[Case]:
    for index in reversed(range(len(case.stages) if len(case.stages) > 1 else 0)):
        yield replace(case, stages=case.stages[:index] + case.stages[index + 1:])
    if len(case.files) > 1:
        for index in range(len(case.files)):
            yield replace(case, files=case.files[:index] + case.files[index + 1:])
    if case.source != "redirect" and case.stages:
        yield replace(case, source="redirect", files=(b"".join(case.files),), packing="", damaged=None)
    if case.sink != "pipe":
        yield replace(case, sink="pipe")
    if case.locale != "C":
        yield replace(case, locale="C")
    yield from with_fewer_lines(case)


def with_fewer_lines(case: Case) -> Iterator[Case]:
    for parts in (2, 4, 8, 16):
        for index, data in enumerate(case.files):
            lines = data.splitlines(keepends=True)
            step = max(1, len(lines) // parts)
            for start in range(0, len(lines), step):
                less = b"".join(lines[:start] + lines[start + step:])
                yield replace(case, files=case.files[:index] + (less,) + case.files[index + 1:])


def shrink(case: Case, differs: Callable[[Case], bool], seconds: float) -> Case:
    deadline = time.monotonic() + seconds
    while True:
        for candidate in simpler(case):
            if time.monotonic() > deadline:
                return case
            if differs(candidate):
                case = candidate
                break
        else:
            return case
