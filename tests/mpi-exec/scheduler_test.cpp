#include <deque>

#include "tests/mpi-exec/fake_cluster.hpp"

namespace kq::exec {
namespace {

TEST(Scheduler, KeepsEverySlotBusyAndNoneTwice) {
    FakeCluster fake({2, 2, 2}, {});
    for (int task = 0; task < 60; ++task) fake.submit("t");
    fake.run();
    EXPECT_EQ(fake.ends.size(), 60);
    EXPECT_EQ(fake.most_at_once, 2);
    EXPECT_DOUBLE_EQ(fake.now, 10 * FakeCluster::kTaskSeconds);
}

TEST(Scheduler, AnIdleRankTakesWorkFromABusyHomeUnlessItIsPinned) {
    FakeCluster fake({1, 1}, {});
    const uint64_t first = fake.submit("t", {}, {1});
    const uint64_t pinned = fake.submit("t", {}, {1, true});
    const uint64_t taken = fake.submit("t", {}, {1});
    fake.run();
    EXPECT_EQ(fake.rank_of(first), 1);
    EXPECT_EQ(fake.rank_of(pinned), 1);
    EXPECT_EQ(fake.rank_of(taken), 0);
}

TEST(Scheduler, GuessesWaitForIdleSlotsAndKeepNobodyWaiting) {
    FakeCluster fake({1}, {});
    for (int guess = 0; guess < 3; ++guess) fake.submit("guess", {}, {.is_guess = true});
    for (int task = 0; task < 2; ++task) fake.submit("t");
    fake.run();
    // The first task joins the first guess, and the other guesses follow the second task.
    EXPECT_EQ(fake.most_at_once, 2);
    EXPECT_DOUBLE_EQ(fake.now, 4 * FakeCluster::kTaskSeconds);
}

TEST(Scheduler, AKilledCommandIsTriedOnceMoreAndARefusalNever) {
    FakeCluster fake({1}, {});
    fake.fate = [&](int, const std::string& kind) {
        if (kind == "refused") return Fate::Refused;
        return kind == "always" || fake.attempted.count(kind) == 1 ? Fate::Killed : Fate::Done;
    };
    const uint64_t once = fake.submit("once");
    const uint64_t always = fake.submit("always");
    const uint64_t refused = fake.submit("refused");
    fake.run();
    EXPECT_EQ(fake.fate_of(once), Fate::Done);
    EXPECT_EQ(fake.ends.at(once).failed_attempts.size(), 1);
    EXPECT_EQ(fake.fate_of(always), Fate::Killed);
    EXPECT_EQ(fake.attempted.count("always"), 2);
    EXPECT_EQ(fake.fate_of(refused), Fate::Refused);
    EXPECT_EQ(fake.attempted.count("refused"), 1);
}

TEST(Scheduler, AnUnfitRankGetsNoMoreOfTheJob) {
    FakeCluster fake({1, 1}, {});
    fake.fate = [](int rank, const std::string&) { return rank == 1 ? Fate::Unfit : Fate::Done; };
    for (int task = 0; task < 10; ++task) fake.submit("t", {}, {1});
    fake.run();
    for (const auto& [task, end] : fake.ends) EXPECT_EQ(fake.fate_of(task), Fate::Done);
    EXPECT_EQ(fake.attempted.size(), 11);
}

TEST(Scheduler, WhatRank0CannotRunIsGivenUp) {
    FakeCluster fake({1, 1}, {});
    fake.fate = [](int, const std::string&) { return Fate::Unfit; };
    const uint64_t task = fake.submit("t", {}, {1});
    fake.run();
    EXPECT_EQ(fake.fate_of(task), Fate::Unfit);
    EXPECT_EQ(fake.rank_of(task), 0);
}

TEST(Scheduler, ClosingCancelsWhatWaitsAndAwaitsWhatRuns) {
    FakeCluster fake({1}, {});
    const uint64_t running = fake.submit("t");
    const uint64_t waiting = fake.submit("t");
    fake.scheduler.close(fake.job, fake.now);
    EXPECT_EQ(fake.fate_of(waiting), Fate::Cancelled);
    EXPECT_EQ(fake.fate_of(fake.submit("late")), Fate::Cancelled);
    EXPECT_FALSE(fake.ends.contains(running));
    fake.run();
    EXPECT_TRUE(fake.ends.contains(running));
    EXPECT_EQ(fake.attempted.size(), 1);
}

TEST(Scheduler, ABlobLastsUntilItsClaimAndItsReadersAreGone) {
    FakeCluster fake({1}, {});
    const Span input = fake.add_input("x");
    fake.submit("first", {input});
    const uint64_t second = fake.submit("second", {input});
    fake.scheduler.release(input.blob);
    fake.run();
    EXPECT_EQ(fake.read(fake.output_of(second)), "second(x)");
    EXPECT_FALSE(fake.read(input));
}

TEST(Scheduler, MakesAgainOnlyWhatALostRankHeld) {
    FakeCluster fake({1, 1, 1}, {});
    const Span input = fake.add_input("x");
    const uint64_t a = fake.submit("a", {input}, {1});
    const uint64_t kept = fake.submit("kept", {input}, {2});
    fake.run();
    const uint64_t b = fake.submit("b", {fake.output_of(a)}, {1});
    fake.scheduler.release(fake.output_of(a).blob);
    fake.run();
    fake.lose(1);
    const uint64_t last = fake.submit("c", {fake.output_of(b).slice(1, 6), fake.output_of(kept)}, {1, true});
    fake.run();
    EXPECT_EQ(fake.read(fake.output_of(last)), "c((a(x))kept(x))");
    EXPECT_EQ(fake.attempted, (std::multiset<std::string>{"a", "a", "b", "b", "c", "kept"}));
}

TEST(Scheduler, ARememberedBlobIsDroppedAndMadeAgainWhereItFirstWas) {
    FakeCluster fake({1, 1}, {}, {});
    const uint64_t part = fake.submit("part", {}, {1}, true);
    const uint64_t other = fake.submit("other");
    fake.run();
    const Span text = fake.output_of(part);
    EXPECT_FALSE(fake.scheduler.remember(fake.output_of(other).blob));
    ASSERT_TRUE(fake.scheduler.remember(text.blob));
    fake.scheduler.release(text.blob);
    fake.run();
    EXPECT_EQ(fake.read(text), std::nullopt);

    fake.fate = [](int rank, const std::string& kind) {
        return kind == "part" && rank != 1 ? Fate::Failed : Fate::Done;
    };
    const uint64_t reader = fake.submit("read", {text});
    fake.scheduler.forget(text.blob);
    fake.run();
    EXPECT_EQ(fake.read(fake.output_of(reader)), "read(part())");
    EXPECT_EQ(fake.scheduler.lineage().size(), 2);
}

TEST(Scheduler, KeepsNoAncestorsUnlessItIsToRemakeBlobs) {
    FakeCluster fake({1}, {}, {});
    Span last = fake.add_input("x");
    for (int generation = 0; generation < 5; ++generation) {
        const uint64_t task = fake.submit("t", {last});
        fake.scheduler.release(last.blob);
        fake.run();
        last = fake.output_of(task);
    }
    EXPECT_EQ(fake.scheduler.lineage().size(), 1);
}

TEST(Scheduler, FailsATaskWhoseLostInputWasMadeFromOneThatIsGone) {
    FakeCluster fake({1, 1}, {});
    const Span input = fake.add_input("x");
    const uint64_t made = fake.submit("a", {input}, {1});
    fake.scheduler.release(input.blob);
    fake.run();
    fake.lose(1);
    const uint64_t task = fake.submit("b", {fake.output_of(made)});
    fake.run();
    EXPECT_EQ(fake.fate_of(task), Fate::Failed);
}

TEST(Scheduler, TheFirstResultOfAnOverdueTaskCountsAndTheOtherIsDropped) {
    FakeCluster fake({1, 1}, {.most_delay = 0.01}, {.patience = FakeCluster::kTaskSeconds / 2});
    const uint64_t task = fake.submit("t");
    fake.run();
    EXPECT_GT(fake.attempted.size(), 1);
    EXPECT_EQ(fake.read(fake.output_of(task)), "t()");
    EXPECT_EQ(fake.blobs_held(), 1);
}

/// Maps 16 pieces and joins neighbours up a tree, letting go of each blob as soon as its reader has been submitted.
/// `meddle` is called between the steps. Returns the root's bytes.
std::string reduce_on(FakeCluster& fake, const std::function<void()>& meddle) {
    const Span input = fake.add_input("0123456789abcdef");
    const auto await = [&](uint64_t task) {
        while (!fake.ends.contains(task) && fake.step() && fake.now < 1e4) meddle();
        return fake.output_of(task);
    };
    std::deque<uint64_t> tasks;
    for (uint64_t piece = 0; piece < input.size; ++piece) tasks.push_back(fake.submit("m", {input.slice(piece, 1)}));
    for (; tasks.size() > 1; tasks.erase(tasks.begin(), tasks.begin() + 2)) {
        const std::vector<Span> parts{await(tasks[0]), await(tasks[1])};
        tasks.push_back(fake.submit("j", parts, {parts[0].rank}));
        for (const Span& part : parts) fake.scheduler.release(part.blob);
    }
    const Span root = await(tasks[0]);
    const Span on_rank_0 = await(fake.submit("", {root}, {0, true}));
    std::string bytes = fake.read(on_rank_0).value_or("lost");
    for (const Span& span : {input, root, on_rank_0}) fake.scheduler.release(span.blob);
    fake.run();
    EXPECT_EQ(fake.scheduler.lineage().size(), 0);
    return bytes;
}

std::string undisturbed_result() {
    FakeCluster fake({1}, {});
    return reduce_on(fake, [] {});
}

TEST(Scheduler, DelaysAndReorderingChangeNoResultAndLeaveNoBlob) {
    const std::string expected = undisturbed_result();
    ASSERT_TRUE(expected.starts_with("(j(j(j(j(m(0)m(1))j(m(2)m(3)))"));
    for (uint64_t seed = 0; seed < 100; ++seed) {
        FakeCluster fake({1, 2, 3}, {.most_delay = 5, .seed = seed});
        ASSERT_EQ(reduce_on(fake, [] {}), expected) << "seed " << seed;
        ASSERT_EQ(fake.blobs_held(), 0) << "seed " << seed;
        ASSERT_LE(fake.most_at_once, 3) << "seed " << seed;
    }
}

TEST(Scheduler, LostMessagesAndLostRanksChangeNoResult) {
    const std::string expected = undisturbed_result();
    for (uint64_t seed = 0; seed < 300; ++seed) {
        FakeCluster fake({1, 2, 2, 1}, {.most_delay = 3, .loss = seed % 2 == 0 ? 0.1 : 0, .seed = seed}, {true, 6});
        std::mt19937 random(seed);
        std::set<int> lost;
        const auto meddle = [&] {
            if (random() % 25 != 0) return;
            const int rank = 1 + static_cast<int>(random() % 3);
            if (lost.insert(rank).second) return fake.lose(rank);
            lost.erase(rank);
            fake.scheduler.rejoin(rank, fake.now);
        };
        ASSERT_EQ(reduce_on(fake, meddle), expected) << "seed " << seed;
    }
}

}  // namespace
}  // namespace kq::exec
