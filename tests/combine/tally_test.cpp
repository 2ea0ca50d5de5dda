#include "combine/tally.hpp"

#include <gtest/gtest.h>

#include <map>
#include <random>

#include "split/lines.hpp"

namespace kq::combine {
namespace {

TEST(Tally, AgreesWithAMap) {
    std::mt19937 random(1);
    std::string text;
    for (int i = 0; i < 60000; ++i) {
        text.append(random() % 20, random() % 2 == 0 ? '\0' : 'x');
        text += std::to_string(random() % 300) + '\n';
    }
    text += "no newline";
    std::map<std::string_view, uint64_t> counts;
    std::string firsts;
    for (const std::string_view line : split::lines_of(text)) {
        if (counts[line]++ == 0) firsts += line;
    }
    Tally tally;
    tally.add_lines(text);
    EXPECT_TRUE(tally.text() == firsts);
    for (const auto& [line, count] : counts) ASSERT_EQ(tally.counts_of(line).at(0), count);
    EXPECT_EQ(tally.counts_of("absent\n").at(0), 0);
}

TEST(Tally, ACountMayOutgrowItsPadding) {
    std::string out;
    EXPECT_TRUE(append_recounted("      1 a\n", "a\n", 42, out));
    EXPECT_TRUE(append_recounted("      1 b\n", "b\n", 123456789, out));
    EXPECT_FALSE(append_recounted("      2 c\n", "c\n", 5, out));
    EXPECT_EQ(out, "     42 a\n123456789 b\n");
}

}  // namespace
}  // namespace kq::combine
