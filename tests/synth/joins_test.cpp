#include "synth/joins.hpp"

#include <gtest/gtest.h>

namespace kq::synth {
namespace {

/// Expects that, of `all` combiners, only the first fits the program.
void expect_first_only(std::vector<std::string> argv, const std::vector<std::string>& all) {
    os::Command command;
    command.argv = std::move(argv);
    const reading::Reading reading = reading::read_command(command, {});
    ASSERT_EQ(reading.veto, "") << command.argv.back();
    for (const std::string& text : all) {
        const combine::Combiner combiner = combine::parse(text).value_or(combine::Combiner());
        ASSERT_EQ(print(combiner), text);
        EXPECT_EQ(joins_as_kept(combiner, reading.memory), text == all[0]) << command.argv.back() << ": " << text;
    }
}

TEST(Joins, EachNumberHasItsOwnOperator) {
    expect_first_only({"awk", "$1 > m {m = $1} /x/ {n++} END {print m, n + 0}"},
                      {"numbers [max sum]", "numbers max", "numbers sum", "numbers [sum max]", "numbers [max same]"});
    expect_first_only({"awk", "$1 > h {h = $1} l > $1 {l = $1} END {print l + 0, h}"},
                      {"numbers [min max]", "numbers max", "numbers [max min]"});
    expect_first_only({"awk", "$1 < l {l = $1} END {print l + 0}"}, {"numbers min", "numbers max", "rerun"});
}

TEST(Joins, OnlyAConstantStaysTheSame) {
    expect_first_only({"awk", R"(/x/ {s++} END {print "p99", s + 0, NR})"},
                      {"numbers [same sum sum]", "numbers [same same sum]"});
    expect_first_only({"perl", "-lne", R"($s++ if /x/; END {print "p99 $s $."})"},
                      {"numbers [same sum sum]", "numbers [same same sum]"});
}

TEST(Joins, NoTotalPassesForPartOfAKey) {
    expect_first_only({"awk", "{s[$1] += /x/; n[$1]++} END {for (k in n) print k, s[k], n[k]}"},
                      {"keyed ' ' [sum sum]", "keyed ' ' sum"});
}

TEST(Joins, ALastValueIsNeverComputed) {
    expect_first_only({"awk", "{a = $1; b = /x/} END {print a, b}"}, {"second", "numbers [second max]"});
}

}  // namespace
}  // namespace kq::synth
