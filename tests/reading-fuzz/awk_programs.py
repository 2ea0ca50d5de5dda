"""Random awk programs. Most keep no state, or state of a kind that has a law, but for a slip or two."""
from random import Random

from grammar import Rules, expand
from splits import FAR

# State is rare among the values, since a veto teaches nothing.
VALUES = ["$1", "$2", "$3", "$2", "$3", "NF", "0", "1", "2", '"a"', "«var»", "«var»", "«var»", "a[«key»]"] * 2

RULES: Rules = {
    "var": ["x", "y", "z"],
    "array": ["a", "a", "b"],
    "key": ["$1", "$3", "1", "«var»"],
    "regex": ["/a/", "/b/", "/rare/", "/rare/", "/[12]$/"],
    "far": ["20", "45", "45", str(FAR)],
    "state": ["NR", "FNR", "(NR > «far»)", "int(NR / «far»)", "(«line test»)", "(«line test»)", "(++n > «far»)",
              "p", "RSTART", "RLENGTH", "length(b)", "b[«key»]"],
    "line test": ["NR == 1", "NR > 1", "NR <= 3", "NR == 4", "NR % 2", "NR % 3 == 1", "(NR - 2) % 4 == 0", "3 < FNR"],
    "plain value": [*VALUES, "$0", "«state»", "«state»"],
    "value": ["«plain value»"] * 12 + [
        "(«value» «operator» «value»)", "(«value» «operator» «value»)", "(«test» ? «value» : «value»)", "(«test»)",
        "(«place» = «value»)", "(«place» += «value»)", "(«place»++)", "(($1) ++«var»)", "length(«value»)",
        "$(«value» > 1)", "f(«value»)", "f(«var»)", "g(«array», «value»)", "h(«value»)", "«builtin»",
        "(7 % (NR - «far»))"],
    "operator": ["+", "-", "*", '""', "<", "=="],
    "builtin": ['sub(«regex», «value»)', 'gsub(/a/, "b", «place»)', 'split(«value», «array», "b")',
                "split($0, «array»)", "match(«value», «regex»)", "substr(«value», 2)", "length(«array»)",
                "length(«regex»)", 'index(«value», "a")', 'sprintf("%s.", «value»)', "«gawk builtin»"],
    "gawk builtin": ['mktime("2021 10 31 " $3 + 1 " 30 0")', 'mktime("2021 10 31 " $3 + 1 " 30 0", 1)', "rand()",
                     'gensub(/a/, «value», "g")', "asort(a, b)", "asorti(«array»)", "match($0, /(a)b/, «array»)"],
    "plain place": ["«var»"],
    "place": ["«var»"] * 6 + ["«array»[«key»]", "a[«value»]", "a[«key», «key»]", "$2", "$0", "p"],
    "plain test": ["«regex»", "«regex»", "$3", "$2 > 2", "«var»", "«line test»", "«plain value»"],
    "test": ["«plain test»"] * 5 + ["«value» > «value»", "!(«test»)", "(«test») && («test»)", "(«test») || («test»)",
                                    "(«key» in «array»)", '«value» ~ "a"', "«value»"],
    "print": ["print", "print «value»", "print «value», «value»", "print x, y, z", "print «var»",
              'printf "%s;\\n", «value»'],
    "plain statement": ["«var» = «plain value»", "«var» = «plain value»", "print «var»"],
    "statement": ["«place» = «value»"] * 4 + ["«print»"] * 2 + ["if («test») {«body»}"] * 2 + [
        "«place» += «value»", "«place»++", "«builtin»", "if («test») {«body»} else {«body»}", "if («test») «jump»",
        "«loop»", "«loop»", "delete «array»", "delete «array»[«key»]", "«setting»", "«value»",
        'if («test») print «value» > "/dev/stderr"'],
    "body": ["«statement»", "«statement»; «statement»"],
    "jump": ["next"] * 7 + ["exit"],
    "setting": ['OFS = "-"', "OFS = «value»", 'ORS = («test») ? ";" : "\\n"', "NF = 2", "$1 = $1", 'FS = "a"',
                'SUBSEP = ":"', 'CONVFMT = "%.2g"'],
    # Nested loops share a counter, which an inner one leaves above 0. `steps` ends them all.
    "loop": ["for (i = 0; i < 3 && («test») && ++steps < 9; i++) {«loop body»}",
             "for (i = 0; i++ < 2 && ++steps < 9; «place» = «value») {«loop body»}",
             "i = 0; do {«loop body»} while (++i < 3 && («test») && ++steps < 9)",
             "«var» = 0; do x++; while (x * 20 < «value» && ++steps < 9)",
             "while («value» > 1 && ++steps < 9) {«loop body»}", "for (k in «array») {«var» = «var» + length(k)}",
             "for («var» in «array») {«loop body»}"],
    "loop body": ["«body»", "if («test») break; «statement»", "«statement»; if («test») continue; «statement»"],
    "rule": ["{«body»}", "{«body»}", "«test» {«body»}", "«test» {«body»}", "«test»", "«line test» {«body»}"],
    "rules": ["«rule» \n {«print»}", "{«print»} «rule»", "«rule» \n «rule» \n {«print»}", "{«print»; «body»}"],
    "filter": ["", "", "", "«plain test»", "«test»"],
    "and": ["", "", "(«plain test») &&"],
    "slip": [""] * 6 + ["«rule» \n", "/rare/ {«statement»}", "NR == 1 {next}", "«line test» {«statement»}"],
    "amount": ["$2", "$3", "NF", "1", "length($1)", "$2 * $3", "«value»"],
    "measure": ["$2", "$2", "$2 + 0", "length($0)"],
    "total": ["s += «amount»", "s++", "s = s - «amount»", "s += «amount»; t++", "if («test») s++; else t += $3"],
    "extreme": ["«and» «m start» $2 > m {m = $2}", "«and» («m start» $2 + 0 < m) {m = $2 + 0}",
                "«and» («m start» $2 > m) {m = $2}", "«filter» {m = $2 > m ? $2 : m}",
                "NR == «first» {m = «measure»} «and» $2 < m {m = $2}", "BEGIN {m = «preset»} «and» $2 > m {m = $2}",
                "NR == 1 {next} NR == 2 || $2 < m {m = $2}"],
    "first": ["1", "1", "2", "6"],
    "preset": ["0", "-99", '""', '"2"'],
    "m start": ["", "NR == «first» ||", 'm == "" ||'],
    "table": ["{c[$1]++}", "«filter» {c[$1] += «amount»}", "«filter» {c[«key»]++; d[$1] += $2}",
              "«filter» {c[$1]++} «filter» {d[$1]++}", "!($1 in c) || $2 < c[$1] {c[$1] = $2}"],
    "end slip": [""] * 8 + ["s = s % 7;", "m = m % 7;", "if («test») exit;", "«statement»;", 'c["a"] %= 3;',
                            "g(c, 1);"],
    "report": ["print s", "print s + 0, t + 0", "print NR, s", 'printf "%5d\\n", s', "print NR - 1"],
    "listing": ['for (k in c) print "<" k ">", c[k]'] * 2 + [
        'for (k in c) printf "<%s> %d %d\\n", k, c[k], d[k]', 'print c["rare"] + 0'],
    "program": ["«rules»"] * 8 + [
        "«rules» \n END {«body»}", "BEGIN {«plain statement»} «rules»", "«rule» \n END {«print»}",
        "«slip» «filter» {«print»} {p = «value»}", "«slip» {print p, q; q = p; p = «value»}",
        "«slip» «filter» {«total»} «slip» END {«end slip» «report»}",
        "«slip» «filter» {«total»} «slip» END {«end slip» «report»}",
        "«slip» «extreme» «slip» END {«end slip» print m}", "«slip» «extreme» END {print m + 0}",
        "«slip» «table» «slip» END {«end slip» «listing»}", "«slip» «table» END {«listing»}",
        '«slip» «filter» {print «count» ":", «value»} «slip»', "«slip» «and» !seen[«key»]++ \n «slip»",
        "«slip» !($1 in seen) {seen[$1] = «value»; print} «slip»"],
    "count": ["NR", "NR + 1", "++count"],
}

# Each calls only those after it.
FUNCTIONS = {"f(": "function f(v) {«plain statement»; if («plain test») return h(v); return «plain value»}",
             "g(": "function g(r, v) {«array statement»; return «array value»}",
             "h(": "function h(v,  w) {«function statement»; return v w}"}
RULES["array statement"] = ["r[v] = 1", "r[1] += v", "delete r", "split(v, r)", "a[v] = «plain value»"]
RULES["array value"] = ["length(r)", "r[1]", "(v in r)", "v"]
RULES["function statement"] = ["«plain statement»", "w = «plain value»", "$0 = «plain value»", "if (/rare/) next"]


def generate(random: Random) -> list[str]:
    text = expand(RULES, "«program»", random, depth=random.randint(4, 6))
    for call, function in FUNCTIONS.items():
        if call in text:
            text += "\n" + expand(RULES, function, random, depth=0)
    resets = ["x = $3", "y = 0", "z = $2", "delete a"]
    kept = [reset for reset in resets if random.random() < 0.85] + ["steps = 0"] * ("steps" in text)
    return [random.choice(["gawk", "mawk"]), "{" + "; ".join(kept) + "} " + text]
