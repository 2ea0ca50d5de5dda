#include "split/records.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "split/context.hpp"
#include "split/layout.hpp"
#include "split/sample.hpp"

namespace kq::split {
namespace {

using Start = Records::Start;

template <class Make>
std::string repeated(int count, Make make) {
    std::string text;
    for (int i = 0; i < count; ++i) text += make(std::to_string(i), i);
    return text;
}

/// Every third line of qualities starts as a name does.
std::string reads(int count) {
    return repeated(count, [](const auto& n, int i) { return "@r" + n + "\nACGT\n+\n" + "@+F"[i % 3] + "FFF\n"; });
}

std::string wrapped(int count, int most_lines) {
    return repeated(count, [&](const auto& n, int i) {
        return ">c" + n + "\n" +
               repeated(1 + (i * 7 + most_lines / 2) % most_lines, [](auto, int) { return "ACGTACGT\n"; });
    });
}

std::string groups(int count) {
    return repeated(count, [](const auto& n, int i) { return n + "\tk" + std::to_string(i / 5) + "\tx\n"; });
}

TEST(Layout, ProposesRulesFromTheBytesAlone) {
    EXPECT_EQ(print(guess_layout(reads(30)).rules[0]), "at '@?+'");
    EXPECT_EQ(print(guess_layout(wrapped(30, 5)).rules[0]), "at '>'");
    EXPECT_EQ(
        print(
            guess_layout(repeated(9, [](auto n, int) { return "{\n  \"a\": " + n + ",\n  \"b\": 1\n}\n"; })).rules[0]),
        "at '{'");
    EXPECT_EQ(print(guess_layout(repeated(9, [](auto n, int) { return "ID " + n + "\nSQ a\n//\n"; })).rules[1]),
              "after '//'");
    const Layout table = guess_layout("#a\n#b\n" + groups(100));
    EXPECT_EQ(table.header_mark, '#');
    EXPECT_EQ(table.separator, '\t');
    EXPECT_TRUE(table.rules[0].is_any_line());
    EXPECT_EQ(print(table.rules[1]), "by field 2");
    EXPECT_EQ(guess_layout("{}\n{}\n{}\n").header_mark, 0);
}

TEST(Records, StartsAreFoundAlikeFromEitherSide) {
    const std::vector<std::tuple<std::string, Records, size_t>> table{
        {reads(900), {Start::Marked, "@ +"}, 899},
        {wrapped(40, 2000), {Start::Marked, ">"}, 39},
        {groups(3000), {Start::NewKey, "", '\t', 2}, 599},
        {"a\n\n\nb\nc\n\nd\n", {Start::AfterLine, ""}, 2},
        {"#a\n#b\nc\nd\nunended", {.header_mark = '#'}, 2}};
    std::mt19937 random(1);
    for (const auto& [bytes, records, count] : table) {
        const Text text = text_in(bytes);
        std::vector<uint64_t> starts{0};
        while (starts.back() < text.size)
            starts.push_back(record_start_in(text, records, starts.back() + 1, text.size));
        ASSERT_EQ(starts.size() - 2, count) << print(records);
        for (int round = 0; round < 100; ++round) {
            const uint64_t at = 1 + random() % (text.size - 1);
            EXPECT_EQ(record_start_in(text, records, at, text.size), *std::ranges::lower_bound(starts, at));
            EXPECT_EQ(last_record_start_in(text, records, 0, at), *(std::ranges::upper_bound(starts, at) - 1));
        }
    }
}

TEST(Records, TheHeadIsTheMarkedHeaderAndThenWholeRecords) {
    Context header(1, 0, {.header_mark = '#'});
    EXPECT_EQ(header.pass(text_in("#a\n")), 3);
    EXPECT_EQ(header.pass(text_in("#b\nc\nd\n")), 5);
    EXPECT_EQ(header.pass(text_in("#e\nf\n")), 0);
    EXPECT_EQ(header.head(), "#a\n#b\nc\n");
    Context record(1, 0, {Start::Marked, ">"});
    record.pass(text_in(">a\nAC\nGT\n>b\nAC\n"));
    EXPECT_EQ(record.head(), ">a\nAC\nGT\n");
}

TEST(Samples, HoldWholeRecords) {
    const std::string bytes = reads(20000);
    const std::string start = opening(text_in(bytes), 10001);
    EXPECT_TRUE(bytes.starts_with(start) && start.size() > 9000 && start.size() <= 10001);
    for (const std::string& sample : {start, spread_sample(text_in(bytes), 10001)}) {
        const std::vector<std::string_view> lines = lines_of(sample);
        ASSERT_EQ(lines.size() % 4, 0);
        for (size_t i = 0; i < lines.size(); i += 4) ASSERT_TRUE(lines[i].starts_with("@r"));
    }
}

TEST(Samples, GrowPastALongHeaderAndToAFewLongRecords) {
    const std::string header = repeated(9000, [](auto n, int) { return "@SQ\t" + n + "\n"; });
    EXPECT_GT(opening(text_in(header + groups(9000)), 8000).size(), header.size() + 7000);
    EXPECT_GE(std::ranges::count(opening(text_in(wrapped(60, 2000)), 8000), '>'), 8);
    EXPECT_LE(opening(text_in(header), 8000).size(), 8000);
}

}  // namespace
}  // namespace kq::split
