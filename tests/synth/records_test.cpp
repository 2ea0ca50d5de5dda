// Laws that only the real input can show, with the tools that need them.

#include <fmt/core.h>

#include "synth/real_runs.hpp"
#include "synth/twins.hpp"
#include "tests/synth/support.hpp"

namespace kq::synth {
namespace {

template <class Make>
std::string records(int count, Make make) {
    std::string text;
    for (int i = 0; i < count; ++i) text += make(i);
    return text;
}

std::string bases(int seed, int length) {
    return records(length, [&](int i) { return "ACGT"[(seed * 31 + i * i * 7 + i / 3) % 4]; });
}

const std::string kReads =
    records(300, [](int i) { return fmt::format("@r{}\n{}\n+\n{}FFFFFFF\n", i, bases(i, 8), "@+F"[i % 3]); });
const std::string kWrapped = records(200, [](int i) {
    return fmt::format(">c{}\n", i) + records(1 + i % 4, [&](int line) { return bases(i + line, 10) + "\n"; });
});
const std::string kAlignments =
    "@HD\tVN:1.6\n@SQ\tSN:c\tLN:99999\n" + records(300, [](int i) {
        return fmt::format("r{}\t0\tc\t{}\t{}\t4M\t*\t0\t0\t{}\tFFFF\n", i, i + 1, i * 7 % 60, bases(i, 4));
    });
const std::string kGroups =
    records(900, [](int i) { return fmt::format("k{:03}\t{}\t{}\n", i / 7, i * 37 % 101, i % 9); });
const std::string kDistinctKeys = records(900, [](int i) { return fmt::format("k{:03}\t{}\n", i, i * 37 % 101); });
const std::string kCounting = records(900, [](int i) { return fmt::format("{}\tx\n", i); });
const std::string kTable = "name\tn\tm\n" + kGroups;
const std::string kIndented = records(99, [](int i) { return fmt::format("{{\n  \"a\": {},\n  \"b\": 0\n}}\n", i); });

class RealInput : public SynthTest {
protected:
    std::string law_or_reason(const os::Command& filter, const std::string& sample) {
        const Verdict verdict = synthesizer.synthesize(filter, sample);
        return verdict.law ? print(*verdict.law) : "none: " + cli::words_for(verdict.reason);
    }
};

TEST_F(RealInput, ASeamIsWhereTheLawHolds) {
    const std::vector<std::tuple<Words, std::string, std::string>> table{
        {{"seqtk", "seq", "-a", "-"}, kReads, "records at '@?+' concat"},
        {{"seqtk", "seq", "-a", "-"}, kWrapped, "records at '>' concat"},
        {{"samtools", "view", "-q", "30", "-"}, kAlignments, "primed '@'+0 0 concat"},
        {{"samtools", "view", "-c", "-"}, kAlignments, "primed '@'+0 0 numbers sum"},
        {{"jq", "-c", ".a"}, kIndented, "records at '{' concat"},
        {{"mlr", "--tsv", "cut", "-f", "n"}, kTable, "primed 2 0 concat"},
        {{"datamash", "-g", "1", "mean", "2"}, kGroups, "records by field 1 concat"},
        {{"datamash", "-g", "1", "max", "2"}, kDistinctKeys, "records by field 1 concat"},
        {{"datamash", "max", "2", "count", "1"}, kGroups, "numbers [max sum]"}};
    for (const auto& [words, sample, expected] : table) {
        EXPECT_EQ(law_or_reason(command(words), sample), expected) << os::display(words);
    }
}

TEST_F(RealInput, StateAndGarbageGiveNoLaw) {
    const std::vector<std::pair<Words, std::string>> table{{{"seqtk", "fqchk", "-"}, kReads},
                                                           {{"seqtk", "seq", "-2", "-"}, kReads},
                                                           {{"seqtk", "sample", "-s", "1", "-", "0.999"}, kReads},
                                                           {{"seqkit", "rmdup", "--quiet"}, kReads},
                                                           {{"seqkit", "head", "-n", "2000"}, kReads},
                                                           {{"datamash", "mean", "2"}, kGroups},
                                                           {{"datamash", "absmax", "2"}, kGroups},
                                                           {{"datamash", "last", "1"}, kCounting},
                                                           {{"datamash", "first", "1"}, kCounting},
                                                           {{"datamash", "-s", "-g", "1", "sum", "2"}, kGroups}};
    for (const auto& [words, sample] : table) {
        const std::string found = law_or_reason(command(words), sample);
        EXPECT_TRUE(found.starts_with("none")) << os::display(words) << ": " << found;
    }
}

TEST_F(RealInput, AColumnWithFewValuesGivesNoLawToWhatCountsOrGroupsThem) {
    const std::string rows = records(4000, [](int i) {
        return fmt::format("{}\t{}\t{}\n", i % 2 == 0 ? "north" : "south", 1 + i * 37 % 500, i % 5 < 2 ? "NA" : "3");
    });
    const std::string one_key =
        records(900, [](int i) { return fmt::format("{{\"id\": {}, \"k\": \"north\"}}\n", i); });
    const std::vector<std::pair<Words, std::string>> table{
        {{"datamash", "countunique", "1"}, rows},
        {{"mlr", "--itsv", "--implicit-tsv-header", "--ojsonl", "count-distinct", "-n", "-f", "1"}, rows},
        {{"datamash", "absmax", "2"}, rows},
        {{"datamash", "mode", "2"}, rows},
        {{"mlr", "--jsonl", "group-by", "k"}, one_key}};
    for (const auto& [words, sample] : table) {
        const std::string found = law_or_reason(command(words), sample);
        EXPECT_TRUE(found.starts_with("none")) << os::display(words) << ": " << found;
    }
}

TEST_F(RealInput, ACountIsPassedAcrossSeamsThoughMostGroupsHaveOneKey) {
    const std::string calls =
        "##fileformat=VCFv4.2\n##FILTER=<ID=low,Description=\"\">\n##contig=<ID=c>\n"
        "#CHROM\tPOS\tID\tREF\tALT\tQUAL\tFILTER\tINFO\n" +
        records(900,
                [](int i) { return fmt::format("c\t{}\t.\tA\tG\t9\t{}\t.\n", i + 1, i % 30 == 15 ? "low" : "PASS"); });
    ProbeLimit limit(1);
    Prober prober({command({"bcftools", "head", "-n", "2500", "-"})}, limit);
    const combine::Law groups{.priming = {.primed = true},
                              .records = {split::Records::Start::NewKey, "", '\t', 7, '#'}};
    RealRuns runs(prober, calls, groups);
    runs.contiguous();
    for (const Experiment& experiment : runs.lengths(2500)) EXPECT_FALSE(holds(prober, groups, experiment));
}

/// Nothing in these samples stirs the state. The trust lifts the vetoes that the names would give.
TEST_F(RealInput, StateThatOnlyRareRecordsStirGivesNoLaw) {
    const std::string sparse = "id,refund\n" + records(900, [](int i) { return fmt::format("{},\n", i); });
    const std::string pairs = records(900, [](int i) { return fmt::format("a={},b=1\n", i); });
    const std::vector<std::pair<Words, std::string>> table{
        {{"mlr", "--csv", "step", "-a", "rsum", "-f", "refund"}, sparse},
        {{"mlr", "--tsv", "fill-down", "-a"}, kTable},
        {{"mlr", "regularize"}, pairs},
        {{"seqtk", "randbase", "-"}, kWrapped},
        {{"seqkit", "replace", "-p", "^h", "-r", "{nr}_"}, kWrapped}};
    for (const auto& [words, sample] : table) {
        os::Command filter = command(words);
        EXPECT_NE(law_or_reason(filter, sample).find("rare record"), std::string::npos) << os::display(words);
        filter.trusted = true;
        const std::string found = law_or_reason(filter, sample);
        EXPECT_EQ(found.find("concat"), std::string::npos) << os::display(words) << ": " << found;
    }
}

TEST_F(RealInput, ATotalIsTrustedAsFarAsItWasSeenPrintedExactly) {
    const combine::Guard guard = law_of({"datamash", "sum", "2"}, kGroups).guard;
    EXPECT_FALSE(guard.refuses_result("1000000000000\n"));
    EXPECT_TRUE(guard.refuses_result("123456790000000\n"));
    EXPECT_TRUE(guard.refuses_input("k\t0.5\t1\n"));
    EXPECT_FALSE(guard.refuses_input("k\t5\t0.1\n"));
    const std::string large = records(900, [](int i) { return fmt::format("0.5\t{}\n", 1000000000 + i); });
    EXPECT_FALSE(law_of({"datamash", "-W", "sum", "2"}, large).guard.refuses_input(large));
    EXPECT_FALSE(law_of({"wc", "-l"}, kGroups).guard.refuses_result("123456789012\n"));

    os::Command rounding = command({"perl", "-e", "@all = <>; printf qq(%g\\n), scalar @all"});
    rounding.trusted = true;
    EXPECT_TRUE(synthesizer.synthesize(rounding, kGroups).law.value().guard.refuses_result("1234567\n"));
}

TEST_F(RealInput, ACountOfRareLinesIsDrivenPastAMillion) {
    const std::string sample = records(600, [](int i) { return fmt::format("{} {}\n", i, std::string(90, 'x')); });
    EXPECT_FALSE(law_of({"grep", "-c", "needle"}, sample).guard.refuses_result("123456789012\n"));
}

TEST_F(RealInput, ANumberThatNoProbeMovedIsAConstant) {
    os::Command counter =
        command({"perl", "-e", "@all = <>; print scalar @all, ' ', 0 + grep(length > 9e3, @all), $/"});
    counter.trusted = true;
    EXPECT_EQ(law_or_reason(counter, kGroups), "numbers [sum same]");
}

TEST_F(RealInput, AStatusRuleNeedsBothMixedCases) {
    EXPECT_EQ(law_of({"grep", "-c", "k00"}, kGroups).nothing_status, 1);
    os::Command last = command({"perl", "-e", "for (<>) { print; $seen = /k/ } exit !$seen"});
    last.trusted = true;
    const Verdict verdict = synthesizer.synthesize(last, kGroups);
    EXPECT_TRUE(!verdict.law || verdict.law->nothing_status == 0);
}

TEST_F(RealInput, TrustLiftsDoubtsButNotFacts) {
    os::Command miller = command({"mlr", "--tsv", "put", "$k = $n + $m"});
    EXPECT_TRUE(synthesizer.inspect(miller).trust_would_help);
    miller.trusted = true;
    EXPECT_EQ(law_or_reason(miller, kTable), "primed 2 0 concat");
    miller.argv.back() = "@s += $n; $k = @s";
    EXPECT_TRUE(law_or_reason(miller, kTable).starts_with("none"));
    os::Command context = command({"grep", "-A", "1", "k"});
    EXPECT_FALSE(synthesizer.inspect(context).trust_would_help);
    context.trusted = true;
    EXPECT_EQ(law_or_reason(context, kTable), "none: prints the lines around each match");
}

TEST_F(RealInput, AnInputMayBeAnOptionsValue) {
    folder.write("a.bed", records(900, [](int i) { return fmt::format("c\t{}\t{}\n", i * 10, i * 10 + 5); }));
    folder.write("b.bed", "c\t100\t900\n");
    const Inspection inspection = synthesizer.inspect(command({"bedtools", "intersect", "-a", "a.bed", "-b", "b.bed"}));
    EXPECT_EQ(inspection.operands, Words{"a.bed"});
    EXPECT_EQ(inspection.filter.argv, (Words{"bedtools", "intersect", "-a", "/dev/stdin", "-b", "b.bed"}));
}

TEST_F(RealInput, OperandsAreOneStreamOnlyUnderTheirRealNames) {
    for (const char* name : {"a.txt", "b.txt", "c.log"}) folder.write(name, kGroups);
    const auto objection = [&](const char* second) {
        const Inspection inspection =
            synthesizer.inspect(command({"grep", "-h", "--exclude=*.log", "rare", "a.txt", second}));
        return cli::words_for(inspection.refusal) +
               cli::words_for(synthesizer.objection_to_names(inspection, kGroups, {.status = 1}));
    };
    EXPECT_EQ(objection("b.txt"), "");
    EXPECT_NE(objection("c.log"), "");
}

TEST_F(RealInput, ReasonsAreTrue) {
    folder.write("in", kGroups);
    folder.write("out", "");
    const auto reason = [&](Words words) {
        return cli::words_for(synthesizer.inspect(command(std::move(words))).refusal);
    };
    EXPECT_EQ(reason({"sort", "-o", "out", "in"}), "tries to write " + folder / "out");
    EXPECT_NE(reason({"zcat", "in"}).find("compressed"), std::string::npos);
    EXPECT_NE(reason({"gzip", "-dc", "in"}).find("compressed"), std::string::npos);
    const Example mean = synthesizer.account_for(command({"awk", "{s += $1} END {print s / NR}"})).example.value();
    EXPECT_TRUE(mean.whole != mean.outputs[0] && mean.whole != mean.outputs[1]);
}

TEST(Twins, DifferInOneField) {
    EXPECT_EQ(near_twins("a,7,x\n", "b,7,yy\n", ',', 0), (Words{"b,7,x\n", "a,8,x\n", "a,7,yy\n"}));
    EXPECT_EQ(near_twins("@a\nACG\n", "@b\nTT\n", 0, 0), (Words{"@b\nACG\n", "@a\nTTG\n"}));
}

}  // namespace
}  // namespace kq::synth
