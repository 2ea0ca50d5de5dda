#include <gtest/gtest.h>

#include <map>
#include <random>

#include "combine/tally.hpp"
#include "mpi-exec/cluster/message.hpp"
#include "mpi-exec/cluster/store.hpp"
#include "os/error.hpp"
#include "split/text.hpp"

namespace kq::exec {
namespace {

TEST(Message, CarriesSizesPast4GiB) {
    const Span span{3, 7, 5ULL << 32, (1ULL << 32) + 4};
    const auto decoded = decode<Message>(encode(Message(Request{1, 2, CountTask{{{span}}}})));
    const Span& back = std::get<CountTask>(std::get<Request>(decoded).task).input.spans.at(0);
    EXPECT_EQ(std::tie(back.rank, back.blob, back.offset, back.size),
              std::tie(span.rank, span.blob, span.offset, span.size));
}

TEST(Piece, TakeAndAppendAreInverse) {
    const Piece whole{{Span{0, 1, 100, 50}, Span::of("abc"), Span{1, 1, 0, 20}}};
    for (uint64_t count = 0; count <= whole.size(); ++count) {
        Piece rest = whole;
        Piece front = rest.take(count);
        EXPECT_EQ(front.size(), count);
        front.append(rest);
        EXPECT_EQ(front.size(), whole.size());
        EXPECT_EQ(front.spans.front().size, 50);
        EXPECT_EQ(front.spans.back().size, 20);
    }
}

TEST(Store, SpillsPastItsBudgetAndTakesMemoryBack) {
    Store store(1000, "/tmp");
    BlobPtr first = store.make(800);
    EXPECT_EQ(first->allowance(), 800);
    EXPECT_EQ(store.make(800)->allowance(), 0);
    first.reset();
    EXPECT_EQ(store.make(800)->allowance(), 800);
}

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
    combine::Tally tally;
    tally.add_lines(text);
    EXPECT_TRUE(tally.text() == firsts);
    for (const auto& [line, count] : counts) ASSERT_EQ(tally.counts_of(line).at(0), count);
    EXPECT_EQ(tally.counts_of("absent\n").at(0), 0);
}

TEST(Tally, ACountMayOutgrowItsPadding) {
    std::string out;
    EXPECT_TRUE(combine::append_recounted("      1 a\n", "a\n", 42, out));
    EXPECT_TRUE(combine::append_recounted("      1 b\n", "b\n", 123456789, out));
    EXPECT_FALSE(combine::append_recounted("      2 c\n", "c\n", 5, out));
    EXPECT_EQ(out, "     42 a\n123456789 b\n");
}

}  // namespace
}  // namespace kq::exec
