"""Templates of commands. `<name>` stands for one of HOLES[name], and ` ¦ ` separates the stages of an idiom."""
import re
import shlex
from random import Random

HOLES = {
    "n": ["1", "2", "3", "4", "5", "7", "12"],
    "far": ["40", "99", "300", "1500", "6000"],
    "count": ["<n>", "<n>", "<far>"],
    "field": ["1", "1", "2", "2", "3", "4"],
    "common": ["a", "the", "^[a-m]", "[0-9]", "e$", "^$", "[A-Z]", "p", "^.$", "1.*2", "^..a"],
    "rare": ["START-9q", "^STOP", "^#", "T-[0-9]q$", "caf", "long"],
    "re": ["<common>", "<common>", "<rare>"],
    "set": ["a-z", "A-Z", "0-9", "aeiou", "' '", "'\\n'", "'[:punct:]'", "'[:space:]'", "'\\r'", ",", "'\\0'"],
    "order": ["", "", "-r", "-n", "-rn", "-f", "-b", "-d", "-g", "-h", "-V", "-M", "-fr", "-i"],
    "key": ["", "", "-k<field>", "-k<field>,<field>", "-k2,2n -k1,1r", "-t, -k<field>,<field>", "-k1.2,1.3"],
    "ties": ["", "", "", "-s", "-s", "-u"],
    "sort": ["sort", "sort <order> <ties>", "sort <order> <key> <ties>"],
    "uniq": ["uniq", "uniq -c", "uniq -c", "uniq <uniq_flag>", "uniq -c <uniq_key>"],
    "uniq_key": ["-i", "-f1", "-s1", "-w1", "-w2", "-w<n>", "-d"],
    "uniq_flag": ["-d", "-u", "-D", "--group", "<uniq_key>"],
    "grep_flag": ["", "", "-v", "-i", "-c", "-vc", "-n", "-o", "-w", "-x", "-E", "-a", "-on", "-h", "-H", "-l", "-b",
                  "-q", "-m<n>", "-A1", "-B2", "-I"],
    "awk": ["awk", "awk", "mawk", "gawk", "awk -F,"],
    "when": ["", "", "/<re>/", "!/<common>/", "NF > <field>", "$2 > <far>", "NR > <count>", "NR % <n> == 1",
             "NR == <count>", "NR % <far> == 0", "length > <n>"],
    "value": ["$<field>", "$<field>", "NF", "length($0)", "$2 * $4", "$2 / 3"],
    "shown": ["$0", "$<field>", "$NF, $1", "NR, $0", "toupper($1)", "substr($0, 2, <n>)", "<value>"],
    "margin": ["", "", " ", "n:", "n: ", "n:  "],
    "address": ["", "", "/<re>/", "/<common>/!", "<count>", "<n>,<count>", "<n>,$", "$", "$!", "<n>~<count>",
                "/<re>/,/<re>/", "0,/<re>/", "/<re>/,+<n>"],
    "edit": ["d", "d", "p", "s/<common>/_/", "s/<common>/&&/g", "s/ /\\n/g", "y/abc/xyz/", "G", "=", "{n;d}", "x",
             "{N;s/\\n/+/}", "{h;d}", "a after", "i before", "c changed"],
    "perl_when": ["/<re>/", "!/<common>/", "@F > <field>", "$. > <count>", "$. % <count> == 0", "<n>..<count>",
                  "/<rare>/../<rare>/", "!$seen{$F[0]}++", "$n++ < <count>", "eof", "$on ||= /<rare>/"],
}

TOOLS = """
cat
cat -n
cat -b
cat -s
cat -A
tac
rev
nl
wc
wc -l
wc -w
wc -c
wc -m
wc -L
wc -lw
tr a-z A-Z
tr <set> <set>
tr -d <set>
tr -s <set>
tr -cd <set>
tr -ds <set> <set>
tr -cds <set> <set>
tr -cs A-Za-z '\\n'
tr -s ' ' '\\n'
cut -c<n>-
cut -c1-<n>
cut -b<n>
cut -f<field>
cut -d' ' -f<field>
cut -d, -f<field>- -s
cut -d, -f<field> --complement
grep <grep_flag> '<re>'
grep <grep_flag> '<re>'
grep '<common>'
grep -v '<re>'
grep -oE '[a-z]+'
<sort>
<sort>
<sort>
<uniq>
<uniq>
head -n <count>
head -n -<count>
head -c <far>
tail -n <count>
tail -n +<count>
tail -c <far>
paste - -
paste -d, - - -
paste -sd+
fold -w <n>
fold -sw 12
fmt -w 30
expand -t <n>
unexpand -a
iconv -f latin1 -t utf-8
iconv -c -f utf-8 -t ascii
base64
cksum
sum
cat -sn
cat -bE
col -b
colrm <n>
strings -n <n>
xargs -n1
xargs -L<n>
numfmt --invalid=ignore --header --to=si
iconv -c -f utf-8 -t utf-16
grep -P '<common>'
grep --color=always -n '<common>'
"""

PROGRAMS = """
sed '<address><edit>'
sed '<address><edit>'
sed -e '<address><edit>' -e '<address><edit>'
sed -n '<address>p'
sed 's/<re>/[&]/g'
sed -E 's/([a-z]+) ([a-z]+)/\\2 \\1/'
sed <count>q
sed '/<rare>/q'
sed '/<rare>/h;G'
sed '$!N;P;D'
sed -n '$='
<awk> '<when> {print <shown>}'
<awk> '<when> {print <shown>}'
<awk> '<when> {next} {print <shown>}'
<awk> '<when> {printf "%s;", $<field>}'
<awk> '<when> {s += <value>} END {print s}'
<awk> '<when> {n++} END {print n + 0, NR}'
<awk> '<when> {s += <value>} END {printf "%d\\n", s}'
<awk> '<when> {s += <value>} END {printf "<margin>%<n>d\\n", s}'
<awk> '<when> {printf "<margin>%<n>d %s\\n", NR, $1}'
<awk> '<when> {printf "%c\\n", $2 + 60}'
<awk> '{s += <value>; print s}'
<awk> '$<field> > m {m = $<field>} END {print m}'
<awk> 'NR == 1 || $2 < m {m = $2} END {print m}'
<awk> '<when> {last = $0} END {print last}'
<awk> '<when> {print ++n, $0}'
<awk> '{print NR (/<rare>/ ? 7 : ""), $1}'
<awk> '/<rare>/ {s++} {n++} END {print s n}'
<awk> '/<rare>/ && NF > m {m = NF} {n++} END {print m + 0, n}'
<awk> '<when> {n[$3]++; s += $4} END {print s, n["p"]}'
<awk> '{s += $2; if ($4 > m) m = $4} END {print s, m, NR}'
<awk> 'length > m {m = length; l = $0} END {print l}'
<awk> 'NR % <n> == 1 {h = $1} {print h, $0}'
<awk> '!seen[$<field>]++'
<awk> 'seen[$0]++ == <n>'
<awk> '{print p, $1; p = $1}'
<awk> '$<field> != p {print} {p = $<field>}'
<awk> '<when> {p = $1} {print p, $0}'
<awk> 'NR == <n> {h = $1} {print h, $<field>}'
<awk> '/<rare>/ {on = !on} on'
<awk> '/<rare>/,/<rare>/'
<awk> '/<rare>/ {exit} 1'
<awk> '/<rare>/ {getline} 1'
<awk> '/<rare>/ {print "odd" > "/dev/stderr"} 1'
<awk> 'BEGIN {print "top"} <when> {print <shown>}'
<awk> '{print <shown>} END {print "end"}'
<awk> '{ORS = NR % <n> ? "," : "\\n"} 1'
perl -lane 'print if <perl_when>'
perl -ane 'print unless <perl_when>'
perl -pe 's/<re>/<$&>/g'
perl -lne 'print $1 if /(<re>)/'
perl -lne '/(<rare>)/; print $1'
perl -ne 'print "$.:$_" if /<re>/'
perl -lane '$s += $F[1]; END {print $s}'
perl -lne '$n++ if /<re>/; END {print $n}'
perl -pe 'chomp if /<re>/'
perl -lne 'print "$. $n" if /<re>/; $n = length'
bash -c 'while read -r a b; do case $a in [a-m]*) echo "$b";; esac; done'
perl -00 -ne 'print length, "\\n"'
"""

IDIOMS = """
sort ¦ uniq -c
sort ¦ uniq -c ¦ sort -rn
sort ¦ uniq -c ¦ sort -k1,1nr -s ¦ head -n <n>
<sort> ¦ <uniq>
<sort> ¦ <uniq>
<sort> ¦ <uniq> ¦ wc -l
<sort> ¦ head -n <count>
<sort> ¦ tail -n <count>
<sort> ¦ sed <n>q
<sort> ¦ <sort>
cut -c1-<n> ¦ <sort> ¦ <uniq>
tr -cs A-Za-z '\\n' ¦ tr A-Z a-z ¦ <sort> ¦ <uniq>
grep '<re>' ¦ sed '<address><edit>'
<awk> '<when> {t[$<field>] += <value>} END {for (k in t) print k, t[k]}' ¦ <sort>
<awk> '{t[$<field>]++} END {for (k in t) print t[k], k}' ¦ <sort>
perl -lane '$t{$F[0]}++; END {print "$_ $t{$_}" for keys %t}' ¦ LC_ALL=C sort
"""


def fill(random: Random, template: str, holes: dict[str, list[str]] = HOLES) -> str:
    return re.sub(r"<([a-z_]+)>", lambda hole: fill(random, random.choice(holes[hole[1]]), holes), template)


def make_phrase(random: Random) -> tuple[str, ...]:
    """One stage, or a few that belong together."""
    [table] = random.choices([TOOLS, PROGRAMS, IDIOMS], [4, 4, 2])
    stages = [stage.strip() for stage in fill(random, random.choice(table.strip().splitlines())).split(" ¦ ")]
    if random.random() < 0.07:
        if random.random() < 0.4:
            stages.insert(0, fill(random, "grep '<re>'"))
        return (f'sh -c {shlex.quote(" | ".join(stages))} sh',)
    return tuple(stages)


def takes_operand(stage: str) -> bool:
    return not re.match(r"tr |paste |(ba)?sh |col|xargs |numfmt |datamash |python3 .*sys\.stdin", stage)


def may_stop_early(stage: str) -> bool:
    """Whether the stages before it may or may not meet SIGPIPE.

    colrm ends at a byte that isn't a character, and seqtk, bedtools and bcftools may end with 0 at a bad record.
    """
    return bool(re.search(r"head |exit|sed .*q|grep +-[qlmI]|colrm |^rg .*-[qlm]|^jq .*(limit|first)\(|^seqkit range"
                          r"|^seqtk |^bedtools |^samtools view -H|^bcftools (view .*-h|query )", stage))


def survives_sigpipe(stage: str) -> bool:
    """Whether it meets a closed pipe with a status or a message of its own."""
    return stage.startswith(("python3 ", "rg ", "xargs ", "zgrep "))


def races_when_failing(stage: str) -> bool:
    """Whether one of its threads exits on an error while another still writes, so that its output varies."""
    return bool(re.match(r"mlr |seqkit (tab2fx|(grep|locate) .*-m)", stage))
