"""Draws loops whose turns may depend on each other: through files, folders, links, programs and the shell's state.

Each loop runs in a folder of its own, which starts with the files in/1 to in/8. In a body, $i is the turn's number, $f
its file and $g the next turn's file.
"""
from random import Random

TURNS = 6

SETUP = ("cp -r ../in .; mkdir out box; ln -s in/1 link; ln -s in folder; echo a > pattern; : > state; "
         "echo '{print $1}' > program.awk; printf '#!/bin/sh\\nexec rev \"$@\"\\n' > tool; chmod +x tool; "
         "key=1; word=a; total=0; export MODE=0")

# Each has a place for the body, and sets $i.
HEADS = [
    "for i in {numbers}; do {body}; done",
    "for f in in/[1-{turns}]; do i=${{f##*/}}; {body}; done",
    'for f in in/[1-{turns}]; do i=$(basename "$f"); {body}; done',
    "for ((i = 1; i <= {turns}; i++)); do {body}; done",
    "i=0; while ((++i <= {turns})); do {body}; done",
    "seq {turns} > list; while read -r i; do {body}; done < list",
    "seq {turns} | while read -r i; do {body}; done",
    "while read -r i <&3; do {body}; done 3< <(seq {turns})",
    "for outer in 0 3; do for inner in 1 2 3; do i=$((outer + inner)); {body}; done; done",
    'turn() {{ i=$1; for once in 1; do {body}; done; }}; for n in {numbers}; do turn $n; done',
    "for i in {numbers}; do (for once in 1; do {body}; done); done",
    'all=$(for i in {numbers}; do {body}; done); echo "$all"',
]

# Commands that print something, with what they depend on.
SOURCES = [
    'cat "$f"', 'sort "$f"', 'tac "$f"', 'rev < "$f"', 'gzip -nc "$f" | zcat', 'awk \'{n += NF; print n}\' "$f"',
    'cat "$f" state', 'cat link', 'tac < link', 'cat folder/1', 'grep -f pattern "$f"', 'awk -f program.awk "$f"',
    './tool "$f"', 'grep -c "$word" "$f"', 'sort -k$key "$f"', 'sed "${key}q" "$f"', 'ls box', 'find box out | sort',
    'cat "$f" box/$i', 'stat -c "%a %s %h" "$f"', 'readlink link', 'wc -c in/*', 'cat "$f" scratch', 'ls -A',
    'awk \'BEGIN {print ENVIRON["MODE"]}\'', 'sh -c \'test -e box/$0 && echo there; umask\' $i', 'grep -rc a in | sort',
    'awk \'{while ((getline line < "state") > 0) n++; print n + 0}\' "$f"', 'cat out/$((i - 1))',
    'rev <<< "$word$total"',
    'cmp "$f" link', 'echo "$word" | cat - "$f"', 'perl -ne \'print if $. % 2 == $ENV{MODE} % 2\' "$f"',
]
FILTERS = ["sort", "uniq -c", "tr a-m n-z", "cut -c 1-$key", "tail -n 3", "awk '{print NR, $0}'", "cksum", "wc -l",
           "grep -v -f pattern", "sed s/a/$i/", "tee copy", "cat - state", "{ read -r first; cat; }"]
SINKS = ["{}", "{}", "{} > out/$i", "{} >> all", "{} > scratch", '{} > "out/$(basename "$f")"', "{} 2>&1",
         "{} > /dev/null", 'word=$({} | head -c 1 | tr -c a-z b)', "total=$((total + $({} | wc -l)))",
         '{}; echo "${{PIPESTATUS[*]}}"', "{} || continue", "if {} > /dev/null; then echo yes; fi"]

# Bash or a command changes something that a later turn may use.
CHANGES = [
    'echo "turn $i" >> "$g"', 'sed -i 1d "$g"', 'cp "$f" "$g"', 'rm -f "$g"', 'mv "$g" gone; cp in/8 "$g"',
    'chmod 600 "$g"',
    'cp -p "$g" old; tr a b < old | dd of="$g" conv=notrunc status=none; touch -r old "$g"', 'ln -f "$f" "$g"',
    'ln -sf 8 "$g"', 'ln -sfn "$g" link', 'mkdir d$i; echo $i > d$i/1; ln -sfn d$i folder', 'echo $i >> state',
    'sh -c "echo $i >> state"', 'cp "$f" state', 'touch box/$((i + 1))', 'echo $i | tee box/$((i + 1)) > /dev/null',
    'rm -f box/*', 'mv box box$i; mkdir box', 'sed -i y/aeiou/eioua/ pattern', 'sed -i "s/[0-9]/$i/" program.awk',
    'sed -i s/rev/tac/ tool', 'key=$((key % 3 + 1))', 'key=$(($(ls box | wc -l) % 3 + 1))', 'MODE=$i',
    'mkdir once 2> /dev/null || MODE=$(wc -l < state)', 'rmdir none 2> /dev/null || umask 0$((i % 2 * 5 + 2))7',
    'sort -o state state "$f"', 'awk \'{print >> "state"}\' "$f"', 'grep -q "$word$word" "$f" && break',
]
CONDITIONS = ["", "", "((i == 3)) && ", "((i % 2)) && ", "((i > 3)) && ", 'grep -q "^[a-m]" "$f" && ']


def make_files(random: Random) -> dict[str, str]:
    def line() -> str:
        return " ".join("".join(random.choices("aeioumnrst", k=random.randint(1, 5))) for _ in range(3)) + "\n"

    return {str(name): "".join(line() for _ in range(random.choice([1, 4, 30]))) for name in range(1, 9)}


def make_work(random: Random) -> str:
    stages = [random.choice(SOURCES), *random.choices(FILTERS, k=random.choice([0, 0, 1, 1, 2]))]
    sink = random.choice(SINKS)
    # A pipeline that changed a file beside its own reading of it would race under bash too.
    if "ls -A" in stages[0] or "find" in stages[0] or "scratch" in stages[0]:
        stages = [stage for stage in stages if stage != "tee copy"]
        sink = "{}" if ">" in sink else sink
    return sink.format(" | ".join(stages))


def make_loop(random: Random) -> str:
    statements = [make_work(random) for _ in range(random.choice([1, 1, 2]))]
    for _ in range(random.choice([0, 1, 1, 2])):
        change = f"{random.choice(CONDITIONS)}{{ {random.choice(CHANGES)}; }}"
        statements.insert(random.randint(0, len(statements)), change)
    body = "; ".join(["f=in/$i; g=in/$((i + 1))", *statements])
    return random.choice(HEADS).format(numbers=" ".join(map(str, range(1, TURNS + 1))), turns=TURNS, body=body)
