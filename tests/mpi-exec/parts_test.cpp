#include <gtest/gtest.h>

#include "mpi-exec/cluster/message.hpp"
#include "mpi-exec/cluster/packed.hpp"
#include "mpi-exec/cluster/store.hpp"
#include "mpi-exec/ops/fold/tasks.hpp"
#include "os/error.hpp"

namespace kq::exec {
namespace {

TEST(Message, CarriesSizesPast4GiB) {
    const Span span{3, 7, 5ULL << 32, (1ULL << 32) + 4};
    const auto decoded = decode<Message>(encode(Message(TaskRequest{1, 2, "count", {"", {span}}})));
    const Span& back = std::get<TaskRequest>(decoded).task.spans.at(0);
    EXPECT_EQ(std::tie(back.rank, back.blob, back.offset, back.size),
              std::tie(span.rank, span.blob, span.offset, span.size));
}

TEST(Packed, ShowsEachSpanOfATaskAndTakesThemBackWhereTheyHaveMoved) {
    Packed packed = take_apart(JoinTablesTask{{{{{Span{1, 7, 0, 9}}}, 5}, {Piece::of("abc"), 2}}, 99});
    ASSERT_EQ(packed.spans.size(), 2);
    EXPECT_EQ(packed.spans[0].blob, 7);
    packed.spans[0].rank = 3;
    const auto task = put_together<JoinTablesTask>(packed);
    EXPECT_EQ(task.tables.at(0).bytes.spans.at(0).rank, 3);
    EXPECT_EQ(task.tables.at(1).bytes.spans.at(0).literal, "abc");
    EXPECT_EQ(task.most_memory, 99);
    packed.spans.pop_back();
    EXPECT_THROW(put_together<JoinTablesTask>(packed), os::Error);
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

}  // namespace
}  // namespace kq::exec
