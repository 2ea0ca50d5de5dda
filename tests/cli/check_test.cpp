#include "cli/check.hpp"

#include <gmock/gmock.h>

#include "os/error.hpp"
#include "os/packing.hpp"

namespace kq::cli {
namespace {

using ::testing::HasSubstr;

const NodeFacts kSound{"seccomp", "disk", uint64_t{9} << 30, "NFS", 7, 4, true};

exec::Peer peer_on(const std::string& host, const NodeFacts& facts) {
    return {.host = host, .slots = 2, .memory = 1 << 20, .cpus = 2, .facts = os::pack(facts)};
}

TEST(Check, HasOneLineForEachNode) {
    const Checkup checkup = check_nodes({peer_on("n1", kSound), peer_on("n1", kSound), peer_on("n2", kSound)});
    EXPECT_EQ(checkup.text,
              "n1: 4 slots in 2 ranks; buffers 2.0 MiB with no limit; scratch 9.0 GiB free on disk; sandbox seccomp; "
              "holds the current folder (NFS)\n"
              "n2: 2 slots in 1 rank; buffers 1.0 MiB with no limit; scratch 9.0 GiB free on disk; sandbox seccomp; "
              "sees the current folder (NFS)\n\nNothing needs changing.\n");
    EXPECT_TRUE(checkup.can_work);
}

TEST(Check, SaysWhatToChangeAndWhere) {
    const NodeFacts poor{"", "tmpfs", 1, "disk", 8, 4, true};
    const Checkup checkup = check_nodes({peer_on("n1", kSound), peer_on("n2", poor), peer_on("n3", poor)});
    for (const char* advice : {"Scratch is in memory", "There is no sandbox", "The current folder isn't shared"}) {
        EXPECT_THAT(checkup.text, HasSubstr(std::string("- n2, n3: ") + advice));
    }
    EXPECT_FALSE(checkup.can_work);
}

TEST(Check, RunsNoScript) {
    EXPECT_TRUE(parse_options({"--check"}, {}).check);
    EXPECT_THROW(parse_options({"--check", "job.sh"}, {}), os::Error);
}

}  // namespace
}  // namespace kq::cli
