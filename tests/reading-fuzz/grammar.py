"""Expands a grammar. In a rule's text, «name» stands for one of the choices of the rule of that name."""
import re
from random import Random

Rules = dict[str, list[str]]


def expand(rules: Rules, text: str, random: Random, depth: int) -> str:
    """Below `depth` levels, a rule gives way to the one called `plain name`, if there is one."""
    def choose(found: re.Match[str]) -> str:
        name = found[1]
        choices = rules.get(f"plain {name}", rules[name]) if depth <= 0 else rules[name]
        return expand(rules, random.choice(choices), random, depth - 1)

    return re.sub(r"«([^»]*)»", choose, text)
