// Ways in which state can reach an awk program's result without standing in a print statement.

#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

void expect_each(const std::string& summary, const Words& programs) {
    for (const std::string& program : programs) expect_summaries({"awk"}, {{program, summary}});
}

TEST(AwkHiddenState, Loops) {
    expect_each("veto", {
                            "{i = 0; do i++; while (i * 100000 < NR); print i}",
                            "{i = 0; do {if (++i * 100000 > NR) break} while (1); print i}",
                            "{do print; while (++n % 100000 == 0)}",
                            "{i = 0; while (i * 100000 < NR) i++; print i}",
                            "{for (i = 0; i < 9; i += NR / 100000) x = i; print x}",
                            "{x = 0; for (i = 0; i < 2; i++) {if (n++ < 100000) continue; x = 1} print x}",
                        });
    expect_each("", {"{i = 0; do x = $(++i); while (i < NF); print x}"});
}

TEST(AwkHiddenState, AConstantThatAnEarlierLineStored) {
    expect_each("before=1", {"/rare/ {print x} {x = 1}", R"({print $1, $2; OFS = "-"})"});
    expect_each("before=1 period=2", {"{print x; x = NR % 2}"});
}

TEST(AwkHiddenState, WarningsAndFailures) {
    expect_each("veto", {
                            R"(++n == 150000 {print "many" > "/dev/stderr"} 1)",
                            R"({printf "%s", substr("x", 1, NR - 150000) > "/dev/stderr"} 1)",
                            R"({n++} END {if (n > 150000) print "many" > "/dev/stderr"; print n})",
                            "{x = 1 / (NR - 150000)} 1",
                            "{x = 1; x %= NR - 150000} 1",
                            "{x = $(150000 - NR)} 1",
                            "{x = log(150000 - NR)} 1",
                            "{while (n++ > 150000) {}} 1",
                        });
}

TEST(AwkHiddenState, OrderOfEvaluation) {
    expect_each("veto", {
                            "function f() {x = NR; return 1} {x = 0; x += f(); print x}",
                            "{delete a; a[y = x] = x = x $1; print y}",
                            "/x/ {match($0, /y/)} {print match($0, RSTART)}",
                            "{print ($1) ++n}",
                        });
    expect_each("before=1", {"{delete a; a[y = x] = x = $1; print y}"});
}

TEST(AwkHiddenState, Functions) {
    expect_each("veto", {
                            "function g(v) {return v} function f(p) {x = 0; return g(p)} {x = NR; print f(x)}",
                            "function f(a) {t[NR % n]; t[1]; return length(a)} {delete t; print f(t)}",
                            "function f(p) {return p[$1]++} {print f(a[1])}",
                            "function strtonum(x) {return ++n} {print strtonum($1)}",
                            "{print ++or}",
                            "function f() {if (/rare/) next} {print ++n, f()}",
                        });
    expect_each("", {"function f(a) {split($0, a); return length(a)} {print f(t)}"});
}

TEST(AwkHiddenState, Builtins) {
    expect_each("veto", {
                            "{print mktime($0)}",
                            "{print mktime($0, 0)}",
                            "{print mktime($0, $7)}",
                            "{srand($1); print rand()}",
                            R"({print close("table")})",
                            R"(/x/ {delete ENVIRON["TZ"]} {print strftime("%H", $1)})",
                            "/x/ {LINT = 1} 1",
                            "{print 0x1NR}",
                            "(NR + 100000000000000000) % 2",
                        });
    expect_each("", {"{print mktime($0, 1)}", R"({print strftime("%H", $1)})"});
}

TEST(AwkHiddenState, Reports) {
    expect_each("veto", {
                            "{s += $1} END {s %= 100000; print s}",
                            R"(function f(a) {a["x"] %= 9} {n[$1]++} END {f(n); for (k in n) print k, n[k]})",
                            "{n[$1]++} /rare/ {print $1, 1} END {for (k in n) print k, n[k]}",
                            "/x/ {a[$1]++} {b[$1]++} END {for (k in a) print k, a[k], b[k]}",
                            "{a[$1]++; b[$2]++} END {for (k in a) print k, a[k], b[k]}",
                            R"({ORS = /rare/ ? "" : "\n"} !seen[$0]++)",
                        });
    expect_each("totals hash ends sums=2", {"{n[$1]++; if ($3) s[$1] += $2} END {for (k in n) print k, n[k], s[k]}"});
}

TEST(AwkHiddenState, HowAnExtremeStarts) {
    expect_each("veto", {
                            R"(BEGIN {m = "5"} $1 > m {m = $1} END {print m})",
                            "NR == 500 || $1 < m {m = $1} END {print m}",
                            "NR == 500 {m = $1} $1 > m {m = $1} END {print m}",
                            R"(/x/ && (m == "" || $1 > m) {m = $1} END {print m + 0})",
                            R"(!($1 in m) || $2 < m[$1] {m[$1] = $2} END {printf "%d\n", m["a"]})",
                        });
    expect_each("extremes ends sums=1",
                {"BEGIN {m = -1e9} $1 > m {m = $1} END {print m + 0}", R"(m == "" || $1 > m {m = $1} END {print m})"});
    expect_each("head=2 extremes ends sums=1", {"NR == 1 {next} NR == 2 || $1 < m {m = $1} END {print m}"});
    expect_summaries({"awk", "-v", "m=-1e9"}, {{"$1 > m {m = $1} END {print m}", "extremes ends sums=1"}});
}

}  // namespace
}  // namespace kq::reading
