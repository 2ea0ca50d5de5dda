#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

TEST(Sed, ScriptsWithoutState) {
    for (const char* script :
         {"s/a/b/g", "s;^;/x/;", "s/[/]/x/;y/ab/cd/", "/x/!d", "/x/{s//y/;p}", "\\,a,Id", "G", "a text; q",
          ":a;s/^.\\{1,9\\}$/ &/;ta", "h;s/a/b/;G", "/x/{h;s/a/b/;x;G}", "s/a/b\\\nc/ # note", "/x/c\\\nq"}) {
        expect_summaries({"sed"}, {{script, ""}});
    }
}

TEST(Sed, Memory) {
    expect_summaries({"sed"}, {{"1d", "head=1"},
                               {"100q", "head=100"},
                               {"q", "head=1"},
                               {"3,$q", "head=3"},
                               {"2,$s/a/b/", "head=1"},
                               {"5,10!d", "head=10"},
                               {"2,+3d", "head=5"},
                               {"1~7d", "period=7"},
                               {"10~4d", "head=6 period=4"},
                               {"$d", "ends"},
                               {"n;d", "period=2"},
                               {"$!N;s/\\n/ /", "period=2 ends"},
                               {"N;N;N;s/\\n/,/g", "period=4"},
                               {"h;n;G", "period=2"},
                               {"1{h;d};G", "head=1"},
                               {"x;G", "before=1"}});
}

TEST(Sed, StateThatProbesCouldMiss) {
    for (const char* script : {"120000d",
                               "1~5000d",
                               "/a/,/b/p",
                               "1,/b/d",
                               "0,/b/s//c/",
                               "/a/,+2d",
                               "/a/,$d",
                               "/END/q",
                               "/x/d;5q",
                               "/x/{5q}",
                               "/x/h;G",
                               "H;$!d;x",
                               "1!G;h;$!d",
                               "/x/N",
                               "/x/{n;d}",
                               "$!N;P;D",
                               ":a;N;$!ba;s/\\n/ /g",
                               "1~2{/a/p};s//z/",
                               "r file",
                               "w file",
                               "s/a/b/w file",
                               "s/a/b/e",
                               "e",
                               "F",
                               "5q3",
                               "s/a/b",
                               "{p",
                               "bx",
                               "x;/a/{x;b};x;h"}) {
        expect_summaries({"sed"}, {{script, "veto"}});
    }
}

TEST(Sed, LineNumbersMustBeAllThatItPrints) {
    expect_summaries({"sed", "-n"}, {{"=", "numbers"},
                                     {"/x/=", "numbers"},
                                     {"$=", "totals ends"},
                                     {"/x/d;$=", "numbers ends"},
                                     {"/x/=;/rare/p", "veto"},
                                     {"s/rare/7/p;$=", "veto"}});
    expect_summaries({"sed"}, {{"/rare/=", "veto"}, {"$=", "veto"}});
}

TEST(Sed, TheLastLine) {
    expect_summaries({"sed"}, {{"x;$d", "before=2 ends"},
                               {"$!{N;s/\\n/ /}", "period=2 ends"},
                               {"${q};10~4q", "head=10 period=4 ends"},
                               {"$!N;1~2G;h", "before=4 period=2 ends"},
                               {"x;N;d", "before=2 period=2"}});
}

TEST(Sed, StateInTheChoiceOfPath) {
    expect_summaries({"sed"}, {{"x;/a/{z;H}", "veto"},
                               {"bx;:q;q;:x;/rare/bq", "veto"},
                               {":a;1,$l;s/1//;ta", "veto"},
                               {":a;2,4N;s/1//;ta", "veto"},
                               {"2,${:a;s/1//;ta}", "head=1"}});
}

TEST(Sed, CommandLines) {
    const ScriptFile edit("1~7d\n");
    EXPECT_EQ(summary(read({"sed", "-f", edit.path()})), "period=7");
    EXPECT_EQ(summary(read({"sed", "-ne", "2p", "file", "--expr=4p"})), "head=4");
    EXPECT_EQ(summary(read({"sed", "-z", "s/a/b/"})), "veto");
    EXPECT_EQ(summary(read({"sed", "-i", "s/a/b/", "file"})), "veto");
    EXPECT_EQ(summary(read({"sed", "-s", "1d", "a", "b"})), "veto");
}

}  // namespace
}  // namespace kq::reading
