#include "os/shared_storage.hpp"

#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "os/error.hpp"

namespace kq::os {
namespace {

// docs/cluster.md quotes the promise of each.
constexpr uint32_t kLustre = 0x0bd00bd0;
constexpr uint32_t kGpfs = 0x47504653;
constexpr uint32_t kCephFs = 0x00c36400;

constexpr uint32_t kXfs = 0x58465342;
constexpr uint32_t kZfs = 0x2fc12fc1;

}  // namespace

uint32_t file_system_of(int fd) {
    struct statfs info {};
    return fstatfs(fd, &info) == 0 ? static_cast<uint32_t>(info.f_type) : 0;
}

bool is_coherent(uint32_t file_system) {
    return file_system == kLustre || file_system == kGpfs || file_system == kCephFs;
}

bool is_local(uint32_t file_system) {
    constexpr auto kLocal = std::to_array<uint32_t>(
        {EXT4_SUPER_MAGIC, kXfs, BTRFS_SUPER_MAGIC, kZfs, F2FS_SUPER_MAGIC, TMPFS_MAGIC, OVERLAYFS_SUPER_MAGIC});
    return std::ranges::find(kLocal, file_system) != kLocal.end();
}

bool reads_the_same(int fd, const FileIdentity& theirs) {
    const FileIdentity ours = FileIdentity::of(fd);
    if (!ours.same_as(theirs)) return false;
    // Other clients judge their cached pages by the file's times, so we cache none while those may hide a change.
    return ours.kernel == theirs.kernel || ours.is_settled() || is_coherent(file_system_of(fd));
}

bool can_write_together(int fd, const FileIdentity& theirs, uint32_t their_file_system) {
    const FileIdentity ours = FileIdentity::of(fd);
    // Both types count, since one host may reach a coherent file system through an NFS gateway.
    if (!ours.same_as(theirs) || file_system_of(fd) != their_file_system) return false;
    // An NFS client fills a page with zeros past the size that it knows, and writes all of it over the others' bytes.
    return is_coherent(their_file_system) || (is_local(their_file_system) && ours.kernel == theirs.kernel);
}

void check_close(int fd) {
    if (close(duplicate(fd).release()) != 0 && errno != EINTR) throw_errno("can't write");
}

}  // namespace kq::os
