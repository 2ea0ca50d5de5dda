"""Random sed scripts."""
from random import Random

from grammar import Rules, expand
from splits import FAR

RULES: Rules = {
    "regex": ["/a/", "/b/", "/rare/", "/rare/", "/[12]$/", "//"],
    "number": ["1", "1", "2", "3", "5", "9"],
    "address": [""] * 12 + ["«selection»"] * 7 + ["«selection»!"] * 3,
    "selection": ["«regex»"] * 5 + ["«number»", "«number»", "$", "$", "$", "«step»", "«step»", "«range»", "«range»"],
    "step": ["1~2", "0~2", "0~3", "2~3", "7~2", f"0~{FAR}"],
    "range": ["«number»,«number»", "«number»,«number»", "«number»,$", "«number»,$", "«number»,+2", "«number»,~4",
              "«regex»,«regex»", "«regex»,+1", "0,/a/", "2,«step»"],
    "edit": ["s/a/b/", "s/b/c/g", "s/rare/7/", "s//-/", "s/\\n/+/", "s/.*\\n//", "s/$/./", "s/c/C/p", "y/ab/ba/", "z"],
    "plain command": ["«edit»"] * 5 + [*"hhhgGGxxxHppdnNNPqQ=lD", "a after", "i ahead", "c changed", "b", "t", "T",
                                       "b end", "t end"],
    "command": ["«plain command»"] * 6 + ["{\n«lines»\n}"],
    "branch": ["b", "t", "T"],
    "line": ["«address»«command»"],
    "lines": ["«line»", "«line»\n«line»", "«line»\n«line»\n«line»"],
    "loop line": ["«address»«loop command»"],
    "loop command": [*"hHplnNdq=", "s/a/b/", "y/c/C/", "a after"],
    # The loop goes on for as long as it removes a 1 or an a.
    "script": ["«lines»", "«lines»\n«lines»", "«address»«branch» over\n«lines»\n:over\n«lines»", "x\n«lines»",
               "«lines»\nh", "$!N\n«lines»", "«line»\n:loop\n«loop line»\ns/1//\nt loop",
               "b test\n:back\n«lines»\nb\n:test\n«address»b back",
               "«address»=", "«line»\n«address»="],
}


def generate(random: Random) -> list[str]:
    text = expand(RULES, "«script»", random, depth=6)
    if " end" in text:
        text += "\n:end"
    return ["sed", *["-n"] * (random.random() < (0.8 if "=" in text else 0.2)), text]
