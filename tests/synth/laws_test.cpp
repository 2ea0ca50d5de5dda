#include <unistd.h>

#include "combine/semantics.hpp"
#include "synth/candidates.hpp"
#include "synth/input_generator.hpp"
#include "tests/synth/support.hpp"

namespace kq::synth {
namespace {

using namespace std::string_literals;

TEST(Candidates, AreAsManyAsInThePaper) {
    EXPECT_EQ(all_candidates(7, "\n").size(), 2700);
    EXPECT_EQ(all_candidates(7, "\n ").size(), 26404);
    EXPECT_EQ(all_candidates(7, "\n ,").size(), 110444);
}

TEST(Candidates, AWitnessOnlyPrunesThoseWhoseDomainLacksIt) {
    const Candidates all = all_candidates(6, "\n ,");
    for (const std::string_view y : {"   3 a,b\n   1 c,d\n", "12 7\n", " 1,2 \n"}) {
        const auto fitting = [&](Candidates some) {
            std::erase_if(some, [&](const combine::Combiner& g) { return !combine::legal(g, y); });
            return some;
        };
        EXPECT_EQ(fitting(all_candidates(6, "\n ,", y)), fitting(all)) << y;
    }
}

TEST(Candidates, TheCompositeKeepsOnlyThoseThatWidenTheDomain) {
    using combine::make;
    using combine::Op;
    const combine::Combiner narrow = make(Op::Back, '\n', {make(Op::First)});
    EXPECT_EQ(print(composite({narrow, make(Op::First), make(Op::Rerun)}, {"a\n"})), "either [back '\\n' first first]");
    EXPECT_EQ(print(composite({make(Op::First), narrow}, {"a\n"})), "first");
}

TEST(Shapes, EachMutationGivesAnotherShapeThatInputsSatisfy) {
    InputGenerator generator({}, InputKind::Words, {}, 1);
    std::vector<Shape> shapes{{}};
    for (size_t mutation = 0; mutation < kMutations; ++mutation) {
        const Shape shape = mutate_shape({}, mutation);
        EXPECT_EQ(std::ranges::count(shapes, shape), 0);
        shapes.push_back(shape);
        const size_t lines = split::count_lines(generator.generate(shape));
        EXPECT_TRUE(lines >= shape.lines.least && lines <= shape.lines.most);
    }
}

TEST_F(SynthTest, FindsEachKindOfLaw) {
    const std::vector<std::pair<Words, std::string>> table = {
        {{"tr", "a-z", "A-Z"}, "concat"},
        {{"grep", "^x[0-9]*y$"}, "concat"},
        {{"xargs", "cat"}, "concat"},
        {{"factor"}, "concat"},
        {{"grep", "-c", "needle"}, "back '\\n' add"},
        {{"head", "-n", "1"}, "first"},
        {{"tail", "-n", "1"}, "second"},
        {{"tail", "-n", "3"}, "rerun"},
        {{"tail", "-n", "40"}, "rerun"},
        {{"tail", "-c", "300"}, "rerun"},
        {{"tr", "-cds", "<", "<"}, "rerun"},
        {{"uniq"}, "stitch first"},
        {{"uniq", "-c"}, "stitch2 ' ' add first"},
        {{"cat", "-b"}, "offset '\\t' add"},
        {{"sort", "-rn"}, "merge -rn"},
        {{"tac"}, "swapped concat"},
        {{"tr", "-cs", "a-z", "\\n"}, "primed 0 1 concat"},
        {{"uniq", "-d"}, "primed 0 2 concat"},
        {{"sed", "3d"}, "primed 3 0 concat"},
        {{"paste", "-", "-", "-"}, "records 3 concat"},
        {{"wc"}, "columns sum"},
        {{"grep", "-n", "e"}, "numbered ':'"},
        {{"awk", "{print NR, $0}"}, "renumbered ' '"},
        {{"awk", "{s += $2} END {print NR, s}"}, "numbers sum"},
        {{"awk", "$4 > m {m = $4} END {print m}"}, "numbers max"},
        {{"awk", "NR == 1 || $2 < m {m = $2} END {print m}"}, "primed 1 0 numbers min"},
        {{"awk", "-F,", "NR > 1 {s[$1] += $2} END {for (k in s) print k, s[k]}"}, "primed 1 0 keyed ' ' sum"},
        {{"awk", "!seen[$0]++"}, "rerun"},
    };
    for (const auto& [words, expected] : table) {
        const Verdict verdict = synthesizer.synthesize(command(words), "");
        EXPECT_EQ(verdict.law ? print(*verdict.law) : cli::words_for(verdict.reason), expected) << os::display(words);
    }
}

TEST_F(SynthTest, GivesNoLawWhereThereIsNone) {
    const std::vector<std::pair<Words, std::string>> table = {
        {{"md5sum"}, "no combiner"},
        {{"uniq", "-ci"}, "no combiner"},
        {{"uniq", "-c", "-f1"}, "no combiner"},
        {{"uniq", "-u"}, "no combiner"},
        {{"fmt"}, "no combiner"},
        {{"fmt", "-p", "#:"}, "prefix"},
        {{"tail", "-n", "900000"}, "too far"},
        {{"awk", "NR % 150000 == 0"}, "too far"},
        {{"awk", "{s += $1} END {print s / NR}"}, ""},
        {{"date"}, "doesn't read"},
        {{"yes"}, "writes more than"},
        {{"tee", "copy"}, "tries to write"},
    };
    for (const auto& [words, reason] : table) {
        const Verdict verdict = synthesizer.synthesize(command(words), "");
        EXPECT_FALSE(verdict.law) << os::display(words);
        EXPECT_NE(cli::words_for(verdict.reason).find(reason), std::string::npos)
            << os::display(words) << ": " << cli::words_for(verdict.reason);
    }
    EXPECT_NE(access((folder / "copy").c_str(), F_OK), 0);
}

TEST_F(SynthTest, ThePapersLanguageHasNoPriming) {
    Synthesizer paper({.paper_only = true, .threads = 2});
    const auto law = [&](Words words) { return paper.synthesize(command(std::move(words)), "").law; };
    EXPECT_EQ(print(law({"tr", "-s", " ", "\\n"}).value_or(combine::Law())), "rerun");
    EXPECT_EQ(print(law({"sed", "5q"}).value_or(combine::Law())), "rerun");
    EXPECT_FALSE(law({"sed", "1d"}));
}

TEST_F(SynthTest, ProbesStatusesAndOddBytes) {
    const combine::Law grep = law_of({"grep", "needle"});
    EXPECT_EQ(grep.nothing_status, 1);
    EXPECT_TRUE(grep.dies_of_sigpipe);
    EXPECT_TRUE(grep.guard.refuses_input("a\0b\n"s));
    EXPECT_FALSE(grep.guard.refuses_input(std::string(200, 'a') + "é以\n"));
    for (const char* invalid : {"\xe9\n", "\xc0\x80\n", "\xed\xa0\x80\n", "\xf4\x90\x80\x80\n", "\xe4\xbb"}) {
        EXPECT_TRUE(grep.guard.refuses_input(std::string(200, 'a') + invalid));
    }
    EXPECT_FALSE(law_of({"tr", "a", "b"}).guard.reads_input());
    EXPECT_FALSE(law_of({"wc"}).any_feed);
}

TEST_F(SynthTest, GuardsWhatIsAddedOrCompared) {
    const combine::Guard total = law_of({"awk", "{s += $2} END {print s}"}).guard;
    EXPECT_FALSE(total.refuses_input("0.5 -12\nx word\n\nx -\n"));
    for (const char* line : {"x 0.5\n", "x 1e3\n", "x .5\n", "x 9007199254740993\n"}) {
        EXPECT_TRUE(total.refuses_input(line)) << line;
    }
    EXPECT_FALSE(total.refuses_result("12\n"));
    EXPECT_TRUE(total.refuses_result("90071992547409930\n"));

    const combine::Guard most = law_of({"awk", "$2 > m {m = $2} END {print m}"}).guard;
    EXPECT_FALSE(most.refuses_input("x 0.5\nx -\n\n"));
    EXPECT_TRUE(most.refuses_input("x 5x\n"));
    EXPECT_TRUE(law_of({"awk", "NR == 1 || $2 < m {m = $2} END {print m}"}).guard.refuses_input("x\n"));
}

TEST_F(SynthTest, GuardsAShellLoopAgainstCharactersThatAreCutShort) {
    const combine::Guard loop =
        law_of({"bash", "-c", "while read -r a b; do case $a in [a-m]*) echo $a;; esac; done"}).guard;
    EXPECT_TRUE(loop.refuses_input("caf\xe9\nx y\n"));
    EXPECT_FALSE(loop.refuses_input("café\nx y\n"));
}

TEST_F(SynthTest, GuardsAnOrderOfFloatsAgainstNans) {
    const combine::Guard floats = law_of({"sort", "-k2,2g"}).guard;
    EXPECT_FALSE(floats.refuses_input("banana 1e3\nx inf\nna"));
    for (const char* line : {"nan", "x -NaN\n", "x,Nancy\n"}) EXPECT_TRUE(floats.refuses_input(line)) << line;
    EXPECT_FALSE(law_of({"sort", "-n"}).guard.refuses_input("nan\n"));
}

TEST_F(SynthTest, FindsAMergeThatKeepsTies) {
    const combine::Law unique = law_of({"sort", "-ru", "-t", "u", "-k2"});
    EXPECT_TRUE(unique.merging.drops_ties && unique.merging.can_rank);
    EXPECT_EQ(unique.merging.rank_flags, (Words{"-s", "-r", "-t", "u", "-k2"}));
    EXPECT_FALSE(law_of({"sort"}).merging.drops_ties);
}

TEST_F(SynthTest, TellsWhatRepeatsDo) {
    const std::vector<std::pair<Words, combine::Repeats>> table = {
        {{"sort", "-n"}, combine::Repeats::Copied},      {{"sort", "-u"}, combine::Repeats::Ignored},
        {{"uniq"}, combine::Repeats::Squeezed},          {{"uniq", "-c"}, combine::Repeats::Counted},
        {{"tail", "-n", "9"}, combine::Repeats::Matter}, {{"awk", "!seen[$1]++"}, combine::Repeats::Ignored}};
    for (const auto& [words, expected] : table) {
        EXPECT_EQ(synthesizer.repeats(command(words), law_of(words)), expected) << os::display(words);
    }
}

TEST_F(SynthTest, TellsWhetherASegmentSelects) {
    const os::Command sort = command({"sort", "-rn"});
    EXPECT_TRUE(synthesizer.selects(sort, command({"head", "-n", "20"}), ""));
    EXPECT_TRUE(synthesizer.selects(sort, command({"tail", "-n", "2"}), "3\n1\n"));
    EXPECT_FALSE(synthesizer.selects(sort, command({"sed", "-n", "5p"}), ""));
    EXPECT_FALSE(synthesizer.selects(sort, command({"head", "-c", "20"}), ""));
}

TEST_F(SynthTest, ChecksALawOnRealData) {
    const combine::Law concat = law_of({"rev"});
    EXPECT_FALSE(synthesizer.try_on(command({"rev"}), concat, "ab\ncd\n", {"ba\ndc\n"}).refusal);
    EXPECT_TRUE(synthesizer.try_on(command({"sort"}), concat, "b\na\n", {"a\nb\n"}).refusal);
}

TEST_F(SynthTest, PutsTheTrialsSeamBeforeALineThatTheCommandChanges) {
    const os::Command headed = command({"numfmt", "--invalid=ignore", "--header"});
    for (const auto& [input, output] : {std::pair{"h\na\nb\nc\nd\ne\n007\n", "h\na\nb\nc\nd\ne\n7\n"},
                                        std::pair{"h\n007\na\nb\nc\nd\ne\n", "h\n7\na\nb\nc\nd\ne\n"}}) {
        EXPECT_TRUE(synthesizer.try_on(headed, combine::Law(), input, {output}).refusal);
    }
}

TEST_F(SynthTest, KeepsOneSideOnlyIfTheShortestPieceIsEnough) {
    std::string long_lines;
    for (int line = 0; line < 50; ++line) long_lines += std::string(60 + line, 'a') + "\n";
    for (const char* bytes : {"3", "12", "40"}) {
        const combine::Law law = synthesizer.synthesize(command({"tail", "-c", bytes}), long_lines).law.value();
        EXPECT_TRUE(law.combiner.op == combine::Op::Rerun || law.priming.before_lines + 1 >= std::stoul(bytes))
            << print(law);
    }
}

TEST_F(SynthTest, AStatusIsConfirmedThoughMostContextsSpareAPieceIt) {
    const combine::Law law = law_of({"rg", "-v", "INFO"});
    EXPECT_GT(law.priming.before_lines, 0);
    EXPECT_EQ(law.nothing_status, 1);
}

TEST_F(SynthTest, NoticesATerminal) {
    os::Command colours = command({"grep", "--color=auto", "a"});
    colours.set_variable("TERM", "xterm");
    EXPECT_FALSE(synthesizer.ignores_terminal(colours, "a\n"));
    EXPECT_TRUE(synthesizer.ignores_terminal(command({"grep", "a"}), "b\n"));
}

}  // namespace
}  // namespace kq::synth
