#include "split/lines.hpp"

#include <gtest/gtest.h>

namespace kq::split {
namespace {

TEST(Lines, KeepTheirNewlinesUnlessTheyAreBare) {
    EXPECT_EQ(lines_of("a\n\nb"), (std::vector<std::string_view>{"a\n", "\n", "b"}));
    EXPECT_EQ(bare_lines_of("a\n\nb"), (Lines{"a", "", "b"}));
    EXPECT_EQ(join_lines(bare_lines_of("a\n\nb\n")), "a\n\nb\n");
    EXPECT_EQ(parts_of("a\n", '\n'), (std::vector<std::string_view>{"a", ""}));
}

TEST(Lines, ALastOneWithoutANewlineCounts) {
    EXPECT_EQ(count_lines("a\nb"), 2);
    EXPECT_EQ(count_newlines("a\nb"), 1);
    EXPECT_EQ(count_lines(""), 0);
    EXPECT_EQ(last_line("a\nb\n"), "b");
    EXPECT_EQ(last_nonempty_line("a\n\n\n"), "a");
}

}  // namespace
}  // namespace kq::split
