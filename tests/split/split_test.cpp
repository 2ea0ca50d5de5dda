#include <gtest/gtest.h>

#include <algorithm>
#include <random>

#include "split/context.hpp"
#include "split/inlet.hpp"
#include "split/sample.hpp"

namespace kq::split {
namespace {

using namespace std::chrono_literals;

/// Blank lines, lines longer than any buffer, and perhaps no final newline.
std::string odd_text(std::mt19937& random) {
    std::string text;
    for (size_t lines = random() % 40; lines > 0; --lines) {
        text.append(random() % 50 == 0 ? 300000 : random() % 9, static_cast<char>('a' + lines % 26));
        text += '\n';
    }
    return random() % 2 == 0 ? text : text + "end";
}

std::string joined(const std::vector<std::string_view>& lines, size_t from, size_t to) {
    std::string text;
    for (size_t i = from; i < to; ++i) text += lines[i];
    return text;
}

TEST(Text, FindsTheSeamsThatAPlainScanFinds) {
    std::mt19937 random(1);
    for (int round = 0; round < 200; ++round) {
        const std::string bytes = odd_text(random);
        const std::vector<std::string_view> lines = lines_of(bytes);
        const size_t count = random() % 45;
        const size_t kept = std::min(count, lines.size());
        EXPECT_EQ(after_lines(text_in(bytes), 0, count), joined(lines, 0, kept).size());
        EXPECT_EQ(start_of_last_lines(text_in(bytes), count), joined(lines, 0, lines.size() - kept).size());
        EXPECT_EQ(count_newlines(bytes), std::ranges::count(bytes, '\n'));
        const size_t from = 1 + random() % (bytes.size() + 1);
        EXPECT_EQ(line_start_from(text_in(bytes), from), std::min(bytes.find('\n', from - 1), bytes.size() - 1) + 1);
    }
}

TEST(Text, BlocksAreWholeLinesThatCoverTheExtents) {
    std::mt19937 random(2);
    for (int round = 0; round < 50; ++round) {
        const std::string bytes = odd_text(random);
        const os::Fd file = os::memory_file(bytes);
        const size_t cut = random() % (bytes.size() + 1);
        std::string seen;
        for_each_block({{file.get(), 0, cut}, {file.get(), cut, bytes.size() - cut}}, [&](std::string_view block) {
            EXPECT_TRUE(seen.empty() || seen.ends_with('\n'));
            seen += block;
            return true;
        });
        EXPECT_TRUE(seen == bytes);
    }
}

TEST(Text, ASampleStartsWithTheFirstLineAndReachesTheEnd) {
    std::string bytes;
    for (int i = 100000; i < 200000; ++i) bytes += std::to_string(i) + '\n';
    const std::string picked = spread_sample(text_in(bytes), 8000);
    const std::vector<std::string_view> lines = lines_of(picked);
    EXPECT_LE(picked.size(), 8000);
    EXPECT_EQ(lines.front(), "100000\n");
    EXPECT_GT(lines.back(), "199900\n");
    EXPECT_TRUE(std::ranges::all_of(lines, [](std::string_view line) { return line.size() == 7; }));
}

TEST(Context, IsTheFirstLinesAndThenThoseJustBefore) {
    Context context(2, 2);
    const std::vector<std::pair<std::string, std::string>> steps{
        {"1\n", "1\n"}, {"2\n3\n", "1\n2\n3\n"}, {"4\n", "1\n2\n3\n4\n"}, {"5\n6\n7\n", "1\n2\n6\n7\n"}};
    for (const auto& [piece, expected] : steps) {
        context.pass(text_in(piece));
        EXPECT_EQ(context.lines(), expected);
    }
}

TEST(Inlet, LookingAndPeekingConsumeNothing) {
    os::Pipe pipe = os::make_pipe();
    const Inlet inlet(pipe.read.get());
    EXPECT_EQ(inlet.look(0ms).waiting, 0);
    os::write_all(pipe.write.get(), "one\ntwo");
    EXPECT_FALSE(inlet.look(0ms).closed);
    EXPECT_EQ(os::read_extent({inlet.peek().get(), 0, 100}), "one\ntwo");
    pipe.write.reset();
    EXPECT_TRUE(inlet.look(0ms).closed);
    const os::Fd file = os::memory_file();
    EXPECT_EQ(inlet.move_to({file.get(), 0, 4}), 4);
    EXPECT_EQ(os::read_to_end(pipe.read.get()), "two");
}

}  // namespace
}  // namespace kq::split
