#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

TEST(Shape, AnAwkLineNumberStartsEveryLine) {
    expect_summaries({"awk"}, {{R"(BEGIN {FS = ","; OFS = FS} /a/ {print NR, $2})", "numbers"},
                               {R"({printf "%s:%.3s 100%%\n", NR, $1})", "numbers"},
                               {R"({print ++n "\t" $0})", "numbers"},
                               {R"({print ($2 > $3 ? "7 " : "") NR, $1})", "veto"},
                               {"{print NR $2, $1}", "veto"},
                               {"{print ++n $2, $1}", "veto"},
                               {R"({print NR, $1 ($2 > $3 ? "\n7 x" : "")})", "veto"},
                               {R"({gsub(/;/, "\n"); print ++n, $0})", "veto"},
                               {"{OFS = $2; print NR, $1}", "veto"},
                               {"{ORS = $2; print NR, $1}", "veto"},
                               {R"({printf "%d %s", NR, $1})", "veto"},
                               {R"({printf "%d %c7 x\n", NR, $2})", "veto"}});
}

TEST(Shape, AnAwkTotalStandsApart) {
    const std::string counts = "$2 > $3 {s++} {n++} ";
    expect_summaries({"awk", "-v", "gap=;"},
                     {{counts + R"(END {print "odd: " s gap n "."})", "totals ends"},
                      {counts + R"(END {printf "all: "; print n})", "totals ends"},
                      {counts + R"(END {printf "%d", n})", "totals ends"},
                      {counts + "END {print s n}", "veto"},
                      {counts + R"(END {printf "%s%d\n", s, n})", "veto"},
                      {counts + R"(END {printf "%s", s; print n})", "veto"},
                      {counts + R"(END {print "0" s, n})", "veto"},
                      {counts + R"(BEGIN {OFS = ""} END {print s, n})", "veto"},
                      {counts + R"(BEGIN {ORS = ""} END {print s; print n})", "veto"},
                      {"$2 > $3 {s[$1]++} {n[$1]++} END {for (k in n) print k, s[k] n[k]}", "veto"}});
}

TEST(Shape, APerlLineNumberStartsEveryLine) {
    expect_summaries({"perl", "-ane"}, {{R"(print "$.:$_" if /a/)", "numbers"},
                                        {R"(chomp; print $., "\t", $F[0], "\n")", "numbers"},
                                        {R"(print "$F[1]$.:$_")", "veto"},
                                        {R"(print "$.$F[1]:$_")", "veto"},
                                        {R"(print "$.:$F[1]")", "veto"},
                                        {R"(chomp if /a/; print "$.:$_")", "veto"},
                                        {R"(s/;/\n/; print "$.:$_")", "veto"},
                                        {R"(print "$.:$_"; print "5:x\n" if /a/)", "veto"}});
    expect_summaries({"perl", "-pe"}, {{R"(print "$. ")", "numbers"}, {R"(print "$. " if /./)", "veto"}});
}

TEST(Shape, APerlTotalStandsApart) {
    const std::string counts = "$s++ if /a/; $n++; ";
    expect_summaries({"perl", "-lne"}, {{counts + "END {print $s; print $n}", "totals ends"},
                                        {counts + R"(END {print $s, " of ", $n})", "totals ends"},
                                        {counts + "END {print $s, $n}", "veto"},
                                        {counts + R"(END {print "${s}0 $n"})", "veto"}});
    expect_summaries({"perl", "-ne"}, {{counts + "END {print $s; print $n}", "veto"}});
}

}  // namespace
}  // namespace kq::reading
