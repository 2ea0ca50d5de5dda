#include <fcntl.h>
#include <gtest/gtest.h>
#include <seccomp.h>

#include <future>
#include <thread>

#include "mpi-exec/ops/read.hpp"
#include "mpi-exec/ops/write/outlet.hpp"
#include "tests/temporary_folder.hpp"

/// Closing a file on a network file system can fail, and can take long. tests/slow/nfs has the real thing.
namespace kq::exec {
namespace {

class Closing : public ::testing::Test {
protected:
    /// Returns the error with which the outlet fails, on a thread for which the kernel fails each close() with EDQUOT.
    static int finish_over_quota(Outlet& outlet) {
        const auto finish = [&] {
            const std::unique_ptr<void, void (*)(void*)> filter(seccomp_init(SCMP_ACT_ALLOW), seccomp_release);
            seccomp_rule_add(filter.get(), SCMP_ACT_ERRNO(EDQUOT), SCMP_SYS(close), 0);
            EXPECT_EQ(seccomp_load(filter.get()), 0);
            try {
                outlet.finish();
            } catch (const WriteFailure& failure) {
                return failure.error;
            }
            return 0;
        };
        return std::async(std::launch::async, finish).get();
    }

    /// Sets `closer` to the thread that lets go of it.
    static std::shared_ptr<void> witness(std::promise<std::thread::id>& closer) {
        return {nullptr, [&closer](void*) { closer.set_value(std::this_thread::get_id()); }};
    }

    os::Fd open_output(int flags) const { return os::Fd(open((folder / "out").c_str(), O_WRONLY | O_CLOEXEC | flags)); }

    testing::TemporaryFolder folder;
    std::promise<std::thread::id> closer;
    Rank rank{lone_transport(), {.slots = 1}, nullptr};
    Cluster alone{rank};
    Job job{alone, {}, {}};
};

TEST_F(Closing, AnErrorFailsTheJobAndTheFileIsCutBackForASerialRun) {
    for (const int flags : {O_TRUNC, O_APPEND}) {
        folder.write("out", "old\n");
        const os::Fd output = open_output(flags);
        Outlet outlet(job, {}, output.get(), {});
        outlet.put(Piece::of("new\n"));
        EXPECT_EQ(finish_over_quota(outlet), EDQUOT);
        EXPECT_TRUE(outlet.take_back());
        EXPECT_EQ(os::read_file(folder / "out"), flags == O_APPEND ? "old\n" : "");
    }
}

TEST_F(Closing, AnErrorIsNotForgottenWhenTheFileCannotBeCutBack) {
    folder.write("out", "longer than the new\n");
    const os::Fd output = open_output(0);
    Outlet outlet(job, {}, output.get(), {});
    outlet.put(Piece::of("new\n"));
    EXPECT_EQ(finish_over_quota(outlet), EDQUOT);
    EXPECT_THROW(outlet.take_back(), os::Error);
}

TEST_F(Closing, AnInputIsClosedThoughATaskStillHoldsItsBlob) {
    FileSource source(alone);
    os::Fd input = os::open_regular(folder.write("in", "text\n"));
    const int number = input.get();
    ASSERT_TRUE(source.add(std::move(input), 0, false));
    source.close();
    EXPECT_NE(os::path_behind(number), folder / "in");
    EXPECT_EQ(os::read_extent({number, 0, 5}), "");
}

TEST_F(Closing, TheThreadThatGetsMessagesDoesNotCloseABlob) {
    rank.store().publish(7, BlobPtr(witness(closer), static_cast<Blob*>(nullptr)));
    rank.send(0, Drop{7});
    EXPECT_NE(closer.get_future().get(), std::this_thread::get_id());
}

TEST_F(Closing, TheThreadThatGetsMessagesDoesNotCloseAJobsFiles) {
    OpenJob opened{.job = 77};
    opened.side_files.emplace_back().content.claim = witness(closer);
    rank.send(0, std::move(opened));
    rank.send(0, CloseJob{77});
    EXPECT_NE(closer.get_future().get(), std::this_thread::get_id());
}

}  // namespace
}  // namespace kq::exec
