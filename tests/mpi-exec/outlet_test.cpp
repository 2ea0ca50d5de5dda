#include "mpi-exec/ops/write/outlet.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include "tests/temporary_folder.hpp"

namespace kq::exec {
namespace {

class OutletTest : public ::testing::Test {
protected:
    /// A piece that was made from `weight` bytes of input.
    static Piece made_from(uint64_t weight, std::string bytes) {
        Piece piece = Piece::of(std::move(bytes));
        piece.weight = weight;
        return piece;
    }

    static bool has_written(const Outlet& outlet, std::string_view bytes) {
        os::RunningDigest digest;
        digest.add(bytes);
        return outlet.wrote(digest);
    }

    os::Fd open_output(const std::string& content, int flags) const {
        return os::Fd(open(folder.write("out", content).c_str(), O_WRONLY | O_CLOEXEC | flags));
    }

    std::string read_pipe() const {
        std::string bytes(64 << 10, '\0');
        bytes.resize(read(pipe.read.get(), bytes.data(), bytes.size()));
        return bytes;
    }

    testing::TemporaryFolder folder;
    os::Pipe pipe = os::make_pipe();
    Rank rank{lone_transport(), {.slots = 1}, nullptr};
    Cluster alone{rank};
    Job job{alone, {}, {}};
};

TEST_F(OutletTest, AFileIsWrittenAtOnceAndCanBeTakenBack) {
    const os::Fd file = open_output("old\n", 0);
    lseek(file.get(), 0, SEEK_END);
    Outlet outlet(job, {}, file.get(), {});
    outlet.put(Piece::of("new\n"));
    EXPECT_EQ(os::read_file(folder / "out"), "old\nnew\n");
    EXPECT_TRUE(has_written(outlet, "new\n"));
    EXPECT_TRUE(outlet.take_back());
    os::write_all(file.get(), "serial\n");
    EXPECT_EQ(os::read_file(folder / "out"), "old\nserial\n");
}

TEST_F(OutletTest, AFileThatAnotherHasAppendedToIsNotCutBack) {
    const os::Fd file = open_output("", O_APPEND);
    Outlet outlet(job, {}, file.get(), {});
    outlet.put(Piece::of("ours\n"));
    outlet.finish();
    os::write_all(os::Fd(open((folder / "out").c_str(), O_WRONLY | O_APPEND)).get(), "theirs\n");
    EXPECT_FALSE(outlet.take_back());
    EXPECT_EQ(os::read_file(folder / "out"), "ours\ntheirs\n");
}

TEST_F(OutletTest, APipeGetsAPieceOnlyOnceTheInputBehindItHasPassedTheGuards) {
    Outlet outlet(job, {}, pipe.write.get(), {});
    const std::string first(5000, 'a');
    outlet.put(made_from(1 << 20, first));
    outlet.put(made_from(1 << 10, "b"));
    EXPECT_EQ(outlet.written(), 0);
    EXPECT_TRUE(outlet.take_back());
    outlet.put(made_from(1 << 20, ""));
    EXPECT_EQ(read_pipe(), first);
    EXPECT_EQ(outlet.held(), 1);
    EXPECT_FALSE(outlet.take_back());
    EXPECT_TRUE(has_written(outlet, first));
    EXPECT_FALSE(has_written(outlet, first + "b"));
}

TEST_F(OutletTest, APipeDoesNotGetWhatAFailingToolMightStillHaveInItsBuffer) {
    Outlet outlet(job, {.held_bytes = 9000}, pipe.write.get(), {});
    const std::string first(5000, 'a');
    outlet.put(made_from(1 << 20, first));
    outlet.put(made_from(1 << 20, std::string(8999, 'b')));
    EXPECT_EQ(outlet.written(), 0);
    outlet.put(made_from(1 << 20, "c"));
    EXPECT_EQ(read_pipe(), first);
}

TEST_F(OutletTest, APauseInTheInputReleasesWhatIsHeld) {
    Outlet outlet(job, {}, pipe.write.get(), {});
    int notices = 0;
    outlet.before_first_write([&] { ++notices; });
    outlet.put(Piece::of("a\n"));
    outlet.put(Piece::of("b\n"));
    EXPECT_EQ(notices, 0);
    outlet.put({.pause = true});
    EXPECT_EQ(read_pipe(), "a\nb\n");
    EXPECT_EQ(notices, 1);
}

TEST_F(OutletTest, AReaderThatHasLeftIsAFailedWrite) {
    Outlet outlet(job, {}, pipe.write.get(), {});
    pipe.read.reset();
    outlet.put(Piece::of("a\n"));
    try {
        outlet.finish();
        ADD_FAILURE() << "it wrote to a pipe without a reader";
    } catch (const WriteFailure& failure) {
        EXPECT_EQ(failure.error, EPIPE);
    }
}

TEST_F(OutletTest, AStoppedJobDoesNotWaitForASlowReader) {
    Outlet outlet(job, {}, pipe.write.get(), {});
    outlet.put(Piece::of(std::string(4 << 20, 'a')));
    const std::jthread stopper([&] {
        read_pipe();
        job.stop(nullptr);
    });
    EXPECT_THROW(outlet.finish(), Stopped);
    EXPECT_LT(outlet.written(), 4 << 20);
}

}  // namespace
}  // namespace kq::exec
