#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

TEST(Wrapper, TakesOnTheMemoryOfItsCommand) {
    expect_summaries({"sh", "-c"}, {{R"(exec sed -E "s/(eth|est|ing)$//")", ""},
                                    {"set -eu; export LC_ALL=C; tr a-z A-Z | grep -v 'x*' | sort", ""},
                                    {"n=7; sed \"1~${n}d\"", "period=7"},
                                    {"sed ${1:-3}d", "head=3"},
                                    {"head -n 5000", "threshold=5000"},
                                    {"awk \"NR == 1 {print \\$2}\"", "head=1"}});
    const ScriptFile script("#!/bin/bash\n# drops lines\ncount=$1\nshift\nexec sed \"${count}d\" \"$@\"\n");
    EXPECT_EQ(summary(read({script.path(), "2", "-e", "5d"})), "head=5");
    EXPECT_EQ(summary(read({script.path(), "120000"})), "veto");
}

TEST(Wrapper, IsReadOnlyIfEachStageIs) {
    EXPECT_EQ(read({"sh", "-c", "sed s/a/b/ | awk NF"}).languages, "sh, sed, awk");
    EXPECT_EQ(read({"sh", "-c", "sed s/a/b/ | sort"}).languages, "");
}

TEST(Wrapper, OnlyItsFirstStageCanBeGuarded) {
    expect_summaries({"bash", "-c"}, {{"sort -g", ""},
                                      {"cut -c2- | sort -n", ""},
                                      {"cut -c2- | sort -g", "veto"},
                                      {"tr x y | col", "veto"},
                                      {"cut -b1-4 | bash -c 'while read -r a; do echo $a; done'", "veto"}});
    EXPECT_TRUE(read({"sh", "-c", "sort -g"}).orders_floats);
    EXPECT_TRUE(read({"sh", "-c", "bash -c 'while read -r a; do echo $a; done' | tr a b"}).decodes_newlines);
}

TEST(Wrapper, StateThatProbesCouldMiss) {
    for (const char* script :
         {"sed '/a/,/b/d'", "grep rare | sed 1d", "grep rare | uniq -d", "sed /a/d | tr -s '\\n'", "sort | grep rare",
          "grep rare | head -n 3", "head -n 1; sort", "cat && echo done", "grep a || true", "grep a 2>/dev/null",
          "sed $(cat program)", "sed ${RANDOM}d", "x=$(head -n 1); cat", "cd /; cat", "f() { sed 9999d; }; f",
          "eval cat", "cat *", "if true; then cat; fi", "cat 'open"}) {
        expect_summaries({"bash", "-c"}, {{script, "veto"}});
    }
    EXPECT_EQ(summary(read({"sh"})), "veto");
}

TEST(Wrapper, LoopsOverLines) {
    const auto loop = [](const std::string& body) { return "while IFS= read -r a b; do " + body + "; done"; };
    for (const char* body : {"echo \"$b ${a%x}\"", "c=${a:0:3}; printf '%s\\n' \"$c\"", "case $a in x*) echo $b;; esac",
                             "[ -z \"$a\" ] && continue; echo $a", "if [[ $a == x ]]; then echo 1; else echo 2; fi"}) {
        expect_summaries({"bash", "-c"}, {{loop(body), ""}});
    }
    for (const char* body : {"echo $p; p=$a", "n=$((n + 1))", "[ $a = x ] && break; echo $a", "read -r c; echo $c",
                             "if [ $a = x ]; then on=1; fi; echo $on", "[ $a = x ] && echo $a", "head -n 1",
                             "if [[ n++ -lt 9999 ]]; then echo $a; fi", "echo ${a:n++>9999}"}) {
        expect_summaries({"bash", "-c"}, {{loop(body), "veto"}});
    }
    expect_summaries({"bash", "-c"}, {{"while read a; do echo $a; done", "veto"}});
}

TEST(Unreadable, NumbersInArgumentsAreThresholds) {
    EXPECT_EQ(summary(read({"/bin/true", "--every=150000", "-b4K"})), "threshold=150000 threshold=4096");
    EXPECT_EQ(summary(read({"timeout", "9", "head", "-n", "30"})), "threshold=30");
    EXPECT_EQ(summary(read({"ruby", "-pe", "$_.upcase!"})), "veto");
}

TEST(Unreadable, CompiledInStringsAreProposed) {
    EXPECT_EQ(read({MARKED_FILTER}).lines, Words{"a rare marker"});
    const ScriptFile truncated(std::string("\177ELF\2\0", 6));
    EXPECT_EQ(read({truncated.path()}).lines, Words{});
}

TEST(Unreadable, IsJudgedByTheCommandsThatItStarts) {
    const os::Command command = os::local_command({"/bin/true"});
    const std::string sed = os::local_command({"sed"}).program;
    EXPECT_EQ(read_command(command, {{sed, "sed", "s/a/b/"}}).veto, "");
    EXPECT_NE(read_command(command, {{sed, "sed", "1d"}}).veto, "");
}

}  // namespace
}  // namespace kq::reading
