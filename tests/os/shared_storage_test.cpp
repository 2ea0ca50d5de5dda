#include "os/shared_storage.hpp"

#include <gtest/gtest.h>
#include <linux/magic.h>

namespace kq::os {
namespace {

FileIdentity from_another_host(int fd) {
    FileIdentity identity = FileIdentity::of(fd);
    ++identity.kernel;
    ++identity.device;
    return identity;
}

TEST(SharedStorage, AFileSystemIsNotCoherentUnlessItIsKnownToBe) {
    constexpr uint32_t kLustreType = 0x0bd00bd0;
    constexpr uint32_t kFuseType = 0x65735546;
    constexpr uint32_t kBeeGfsType = 0x19830326;
    EXPECT_TRUE(is_coherent(kLustreType));
    for (const uint32_t type : {uint32_t{NFS_SUPER_MAGIC}, uint32_t{V9FS_MAGIC}, kFuseType, kBeeGfsType, 0U}) {
        EXPECT_FALSE(is_coherent(type) || is_local(type)) << type;
    }
    const Fd file = memory_file();
    EXPECT_EQ(file_system_of(file.get()), TMPFS_MAGIC);
    EXPECT_FALSE(can_write_together(file.get(), from_another_host(file.get()), kLustreType));
}

TEST(SharedStorage, OneKernelsProcessesWriteTogether) {
    const Fd file = memory_file();
    const Fd other = memory_file();
    EXPECT_TRUE(can_write_together(file.get(), FileIdentity::of(file.get()), TMPFS_MAGIC));
    EXPECT_FALSE(can_write_together(other.get(), FileIdentity::of(file.get()), TMPFS_MAGIC));
    EXPECT_FALSE(can_write_together(file.get(), from_another_host(file.get()), TMPFS_MAGIC));
}

TEST(SharedStorage, AnotherHostReadsAFileOnlyOnceItHasSettled) {
    const Fd fresh = memory_file("new");
    EXPECT_TRUE(reads_the_same(fresh.get(), FileIdentity::of(fresh.get())));
    EXPECT_FALSE(reads_the_same(fresh.get(), from_another_host(fresh.get())));
    const Fd old = open_regular("/bin/sh");
    FileIdentity theirs = from_another_host(old.get());
    EXPECT_TRUE(reads_the_same(old.get(), theirs));
    ++theirs.changed_ns;
    EXPECT_FALSE(reads_the_same(old.get(), theirs));
}

}  // namespace
}  // namespace kq::os
