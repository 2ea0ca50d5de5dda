#include "plan/memory.hpp"

#include <gtest/gtest.h>

#include <filesystem>

#include "os/memory_limit.hpp"
#include "tests/temporary_folder.hpp"

namespace kq {
namespace {

constexpr uint64_t kMiB = 1 << 20;

/// A machine has one version of control groups for memory, so both are tested on copies of their files.
class Limit : public ::testing::Test {
protected:
    void write(const std::string& path, const std::string& content) {
        std::filesystem::create_directories(std::filesystem::path(root / path).parent_path());
        root.write(path, content);
    }

    testing::TemporaryFolder root;
};

TEST_F(Limit, OfVersion2IsTheTightestOfTheAncestors) {
    write("proc/self/cgroup", "0::/job_7/step_0/task_0\n");
    write("proc/self/mountinfo", "39 32 0:39 / /cg rw shared:4 - cgroup2 cgroup2 rw\n");
    write("cg/job_7/memory.max", "400000000\n");
    write("cg/job_7/memory.stat", "anon 100\nfile 9000\nshmem 20\n");
    write("cg/job_7/step_0/memory.max", "400000000\n");
    write("cg/job_7/step_0/task_0/memory.max", "max\n");
    const auto limit = os::MemoryLimit::find(root.path()).value_or(os::MemoryLimit{});
    EXPECT_EQ(limit.bytes, 400000000);
    EXPECT_EQ(limit.folder, root / "cg/job_7");
    EXPECT_EQ(limit.held(), 120);
}

TEST_F(Limit, OfVersion1IsFoundInAContainersSubtree) {
    write("proc/self/cgroup", "5:cpu:/\n4:memory:/box/a\n0::/\n");
    write("proc/self/mountinfo",
          "33 32 0:30 / /cpu rw - cgroup cgroup rw,cpu\n36 32 0:33 /box /mem rw - cgroup cgroup rw,memory\n");
    write("mem/memory.limit_in_bytes", "9223372036854771712\n");
    EXPECT_FALSE(os::MemoryLimit::find(root.path()));
    write("mem/a/memory.limit_in_bytes", "300000000\n");
    write("mem/a/memory.stat", "rss 1\nshmem 2\ntotal_cache 9000\ntotal_rss 100\ntotal_shmem 20\n");
    const auto limit = os::MemoryLimit::find(root.path()).value_or(os::MemoryLimit{});
    EXPECT_EQ(limit.bytes, 300000000);
    EXPECT_EQ(limit.held(), 120);
}

TEST(Allotment, FollowsTheShareOfTheLimit) {
    const auto all = plan::allot_memory({{.cpus = 4},
                                         {.cpus = 8, .limit = 800 * kMiB, .group = 1},
                                         {.cpus = 8, .limit = 800 * kMiB, .group = 1},
                                         {.cpus = 8, .slots = 6, .buffers = kMiB, .limit = 60 * kMiB, .group = 2}});
    EXPECT_EQ(std::tuple(all[0].slots, all[0].buffers, all[0].share), std::tuple(4, 1024 * kMiB, 0));
    EXPECT_EQ(std::tuple(all[1].slots, all[1].buffers, all[1].share), std::tuple(4, 100 * kMiB, 400 * kMiB));
    EXPECT_EQ(std::tuple(all[3].slots, all[3].buffers), std::tuple(6, kMiB));
}

}  // namespace
}  // namespace kq
