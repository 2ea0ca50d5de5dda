#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

void expect_awk(const std::vector<Case>& cases) {
    expect_summaries({"awk"}, cases);
}

void expect_vetoes(const Words& programs) {
    for (const std::string& program : programs) expect_awk({{program, "veto"}});
}

TEST(Awk, VariablesThatEachLineSetsAreNoState) {
    for (const char* program : {
             "$1 >= 1000",
             "length >= 16",
             "{$1=$1};1",
             "{print $2, $0}",
             "NF",
             "!/x/ && $2 ~ /[/]a\\/b/",
             R"({printf "%-10s %5.2f\n", $1, $2 / 3 / 4})",
             R"({printf("%s\n", $NF > 3 ? "a" : "b")})",
             "{s = 0; for (i = 1; i <= NF; i++) s += $i; print s}",
             R"({n = split($1, p, ":"); for (i = n; i > 0; i--) print p[i]})",
             "{if ($1 > 3) x = 1; else x = 2\n print x}",
             "{if ($1 == 1) next; x = $2} {print x}",
             R"(BEGIN {FS = OFS = ","; m["a"] = 1} $1 in m {$2 = m[$1]} 1)",
             R"(BEGIN {m["a"] = 1} {print ($1 in m) ? m[$1] : "none"})",
             R"(BEGIN {while ((getline line < "table") > 0) known[line]} $0 in known)",
             "match($0, /[0-9]+/) {print substr($0, RSTART, RLENGTH)}",
             R"({gsub(/a/, "b"); print tolower($0)})",
             "function f(s,  r, i) {for (i = length(s); i; i--) r = r substr(s, i, 1); return r} {print f($1)}",
             "function fill(a) {split($0, a)} {fill(t); print t[1]}",
             "{delete c; for (i = 1; i <= NF; i++) c[$i]++; print c[$1]}",
             R"(/7f3/ {print "odd: " $1 NR > "/dev/stderr"} {print $2})",
             "{i = 0; while (++i < NF) print $i}",
             "{i = 0; do print $i; while (i++ < 2)}",
             "{print $(NF - 1), -$1, 2 ^ -$2, $1 $2} # comment",
             "{last = $0; print}",
         }) {
        expect_awk({{program, ""}});
    }
}

TEST(Awk, LineNumbers) {
    expect_awk({{"NR > 1 && $4 > 30 {print $3}", "head=1"},
                {"NR >= 5", "head=4"},
                {"3 < FNR && NR <= 20", "head=20"},
                {"NR == 1 {for (i = 1; i <= NF; i++) at[$i] = i; next} {print $at[\"a\"]}", "head=1"},
                {"NR == 1 {h = $0} NR > 1 {print h, $0}", "head=1"},
                {"NR % 4 == 2 {print substr($0, 1, 5)}", "period=4"},
                {"NR % 2 || !(NR % 3)", "period=6"},
                {"(NR - 1) % 5 == 0", "period=5"},
                {"NR % 4 == 1 {h = $0} NR % 4 == 2 {print h, $0}", "period=4"},
                {"NR % 2 == 0 {h = $0} NR % 2 == 1 {print h, $0}", "before=1 period=2"},
                {R"(ORS = NR % 3 ? "," : "\n")", "period=3"},
                {R"({print NR ": " $0})", "numbers"},
                {R"(/x/ {printf "%5d %s\n", ++n, $0})", "numbers"},
                {"NF {n++; print n, $0}", "numbers"},
                {R"(BEGIN {print "a"} 1)", "ends"}});
    expect_summaries({"awk", "-v", "n=7"},
                     {{"NR > n", "head=7"}, {"NR == n * n", "veto"}, {"NR > n {n = $1; print}", "veto"}});
    expect_vetoes({"NR % 150000 == 0", "NR == 120000", "NR == $1", "NR % ENVIRON[\"STEP\"] == 0", "NR ~ /000$/",
                   "NR % 31 && NR % 37", "{print int(NR / 5000), $0}", "{x = NR} x > 9999", "{printf \"%c\", NR}",
                   "/a/ {print 0, NR} {print NR}", "++n > 5000", "/rare/ {n++} {print n, $0}", "{NR = 5} NR == 1",
                   "function f(n) {return n > 9999} f(NR)"});
}

TEST(Awk, LinesJustBefore) {
    expect_awk({{"{print previous, $0; previous = $0}", "before=1"},
                {"$1 != p {print} {p = $1}", "before=1"},
                {"NR > 1 {print $1 - p} {p = $1}", "head=1 before=1"},
                {"{print a, b, $0; a = b; b = $0}", "before=2"},
                {"f {print} {f = /x/}", "before=1"},
                {"{print $1, $2; OFS = $3}", "before=1"}});
    expect_vetoes({"NF {print p; p = $0}", "/^#/ {next} {print p; p = $0}", "{p = p $1; print p}",
                   "{if (p) p = 0; else p = $1} p", "{for (i = 1; i <= NF; i++) {print w, $i; w = $i}}",
                   "{for (i = 1; i <= NF; i++) a[i] = $i; print a[3]}",
                   "{for (i = 1; i <= NF; i++) {if ($i == 0) break; x = i} print x}", "/x/ {OFS = \"-\"} {$1 = $1} 1",
                   "/x/ {match($0, /y/)} {print RSTART}", "$1 && (x = $2) {} {print x}", "p {next} {p = $1; print}"});
}

TEST(Awk, Totals) {
    expect_awk({{"{bytes += $10} END {print NR, bytes}", "totals ends sums=10"},
                {"END {print NR}", "totals ends"},
                {"/x/ {n++} END {print n + 0}", "totals ends"},
                {R"({w += NF; c = c + length($0)} END {printf "%d %d\n", w, c})", "totals ends"},
                {"{hits[$7]++} END {for (url in hits) print url, hits[url]}", "totals hash ends"},
                {R"({for (i = 1; i <= NF; i++) n[$i]++} END {for (w in n) {printf "%7d %s\n", n[w], w}})",
                 "totals hash ends pads"}});
    expect_summaries({"awk", "-F,"},
                     {{"NR > 1 {q[$2] += $4} END {for (k in q) print k \",\" q[k]}", "head=1 totals hash ends sums=,4"},
                      {"{sum += $4 * $5} END {print sum}", "totals ends sums=,4 sums=,5"}});
    expect_summaries({"awk", "-F", "[,;]"}, {{"{s += $1} END {print s}", "veto"}});
    expect_vetoes({"{s += $5 / 7} END {print s}",
                   "{s += $1 * 0.5} END {print s}",
                   "{s += $1} END {print s / NR}",
                   "{n[$1]++} END {for (k in n) if (n[k] > 5) print k, n[k]}",
                   "{n[$1]++} END {for (k in n) print n[k]}",
                   "{n[$1]++} END {for (k in n) print substr(k, 1, 30), n[k]}",
                   "{n[$1]++} END {print length(n)}",
                   R"({n[$1]++} END {for (k in n) printf "%.30s %d\n", k, n[k]})",
                   "{s += $1; print s}",
                   "{s *= $1} END {print s}",
                   "{s += $1} /reset/ {s = 0} END {print s}",
                   "{n++} END {if (n > 100000) print \"big\"; print n}",
                   "{sub(/x/, \".\"); s += $1} END {print s}",
                   "{s += $NF} END {print s}",
                   "{n++} END {exit n > 100000}",
                   "{s += $1} END {print s, $0}",
                   "END {if (NR > 5000) print \"big\"}",
                   "{s += $1} END {printf \"%.3g\", s}",
                   "$1 != p {n++} {p = $1} END {print n}",
                   "NR == 1 {print} /x/ {n++} END {print n}",
                   "{n++} END {print n % 100000}"});
}

TEST(Awk, Extremes) {
    expect_awk({{"$10 > most {most = $10} END {print most}", "extremes ends sums=10"},
                {"{if (length > m) m = length} END {print m}", "extremes ends"},
                {"NR == 1 || $1 < m {m = $1} END {print m}", "head=1 extremes ends sums=1"},
                {"NR == 1 {lo = hi = $1} $1 < lo {lo = $1} $1 > hi {hi = $1} END {print lo, hi}",
                 "head=1 extremes ends sums=1"},
                {"{m = NF > m ? NF : m} END {print m}", "extremes ends"},
                {"$2 + 0 > m[$1] {m[$1] = $2 + 0} END {for (k in m) print k, m[k]}", "extremes hash ends"},
                {"END {print $0}", "extremes ends"},
                {"{last = $2} END {print last}", "extremes ends"},
                {"1; END {if (NF > 30) print \"wide\"}", "before=1 ends"}});
    expect_vetoes({"$1 > m {m = $1; print}", "$1 > m {m = $2} END {print m}", "!m || $1 < m {m = $1} END {print m}",
                   "$1 > m {m = $1} $2 < m {m = $2} END {print m}", "$1 > m {m = $1} END {print m, NF}",
                   "/x/ {last = $0} END {print last}"});
}

TEST(Awk, SeenSets) {
    for (const char* program : {"!seen[$0]++", "NF && !s[$1, $2]++", "{if (s[tolower($1)]++ == 0) print $0}",
                                "!($1 in s) {s[$1] = 1; print}", "++s[$0] == 1"}) {
        expect_awk({{program, "seen"}});
    }
    expect_vetoes({"!s[$1]++ {print $2}", "s[$0]++", "!s[$1]++ && /x/", "s[$0]++ < 3", "{$2 = \"\"} !s[$0]++",
                   "/x/; !s[$0]++", "!s[$0]++; /x/ {delete s}", "!s[$0]++; END {print length(s)}",
                   "{print ($1 in a); x = a[$2]}"});
}

TEST(Awk, StateThatProbesCouldMiss) {
    expect_vetoes({"/a/,/b/",
                   "$1 ~ /^END/ {done = 1} !done",
                   "/^BEGIN/ {on = 1} on {print toupper($0)}",
                   "{getline; print}",
                   "BEGIN {getline} 1",
                   "BEGIN {getline x < \"-\"} 1",
                   "{getline x < \"f\"; print x}",
                   "BEGIN {RS = \"\"} 1",
                   "/x/ {FS = \",\"} {print $1}",
                   "rand() < 0.5",
                   "{print systime()}",
                   "{print strftime()}",
                   "{system($0)}",
                   "{print | \"sort\"}",
                   "{print > $1}",
                   "/x/ {exit} 1",
                   "{print FILENAME}",
                   "NR == FNR {a[$0]; next} $0 in a",
                   "function f() {return ++n} f() > 9999",
                   "function f(a) {a[$1]++} {f(t)} t[$1] > 9",
                   "function g(b) {b[$1]++} function f(a) {g(a)} {f(t)} t[$1] > 9",
                   "function f() {exit} /x/ {f()} 1",
                   "@include \"x\"",
                   "{print",
                   "{a[1][2] = 3}",
                   "/x/ {nextfile} 1"});
}

TEST(Awk, CommandLines) {
    const ScriptFile flag("/x/ {on = 1}\non\n");
    const ScriptFile script("#!/usr/bin/awk -f\nBEGIN {\n  FS = \":\"\n}\n{ s += $3 }\nEND { print s }\n");
    EXPECT_EQ(summary(read({"mawk", "-f", flag.path()})), "veto");
    EXPECT_EQ(summary(read({script.path()})), "totals ends sums=:3");
    EXPECT_EQ(summary(read({"awk", "-f", "/no/such/file"})), "veto");
    EXPECT_EQ(summary(read({"awk", "-v", "RS=", "{print NF}"})), "veto");
    EXPECT_EQ(summary(read({"awk", "1", "RS=;", "file"})), "veto");
    EXPECT_EQ(summary(read({"awk", "NR > n", "n=2", "file"})), "head=2");
    EXPECT_EQ(summary(read({"awk", "{print x}", "a", "x=1", "b"})), "veto");
    EXPECT_EQ(summary(read({"awk", "FNR > 1", "a", "b"})), "veto");
    EXPECT_EQ(summary(read({"busybox", "awk", "NR > 1"})), "head=1");
    EXPECT_EQ(read({"gawk", "-F\\t", "{print $2}"}).delimiters, "\t");
    EXPECT_EQ(read({"gawk", "1"}).languages, "awk");
}

TEST(Awk, NumbersInFields) {
    expect_summaries({"awk"}, {{R"({printf "%4d %s\n", NR, $0})", "numbers"},
                               {R"({printf " %4d %s\n", NR, $0})", "veto"},
                               {R"({printf " %4d %s\n", ++n, $0})", "veto"},
                               {R"({printf "%5s %s\n", " " NR, $0})", "veto"},
                               {R"(END {printf "%4d %5d\nall: %6d\n", NR, NR, NR})", "totals ends pads"},
                               {R"(END {printf "%4d  %5d all:%6d\n", NR, NR, NR})", "totals ends pads field=5"},
                               {R"(END {printf " "; printf "%4d\n", NR})", "totals ends pads field=4"},
                               {R"(END {printf "%-9s %4d\n", "all", NR})", "totals ends pads field=4"},
                               {R"(END {printf "%4d  %d\n", NR, NR})", "veto"},
                               {R"(END {printf "%-4d|\n", NR})", "veto"}});
}

TEST(Awk, KeysThatMayPrintAlike) {
    expect_summaries({"awk"}, {{R"({n[$1]++} END {for (k in n) printf "%-9s %d\n", k, n[k]})", "totals hash ends"},
                               {R"({n[$0]++} END {for (k in n) printf "%-9s %d\n", k, n[k]})", "veto"},
                               {R"({n[$1]++} END {for (k in n) printf "%d %d\n", k, n[k]})", "veto"}});
    expect_summaries({"awk", "-F,"}, {{R"({n[$1]++} END {for (k in n) printf "%-9s %d\n", k, n[k]})", "veto"}});
}

}  // namespace
}  // namespace kq::reading
