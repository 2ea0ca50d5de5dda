#include "os/substitutes.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/uio.h>

#include <algorithm>

#include "os/fd.hpp"

namespace kq::os {
namespace {

int poke(const seccomp_notif& call, uint64_t address, void* bytes, size_t size) {
    const iovec local{bytes, size};
    const iovec remote{reinterpret_cast<void*>(address), size};
    const ssize_t written = process_vm_writev(static_cast<pid_t>(call.pid), &local, 1, &remote, 1, 0);
    return std::cmp_equal(written, size) ? 0 : EFAULT;
}

}  // namespace

std::string normal_path(const std::string& path) {
    std::string normal;
    for (size_t start = 0; start < path.size();) {
        const size_t end = std::min(path.find('/', start), path.size());
        const std::string_view part = std::string_view(path).substr(start, end - start);
        if (!part.empty() && part != ".") (normal += '/') += part;
        start = end + 1;
    }
    return normal;
}

Substitutes::Substitutes(const std::vector<Substitute>& all) {
    for (const Substitute& one : all) by_path_.emplace(normal_path(one.path), one.fd);
}

int Substitutes::find(const std::string& path) const {
    // "file/" and "file/." ask for a folder.
    if (by_path_.empty() || path.ends_with('/') || path.ends_with("/.")) return -1;
    const auto found = by_path_.find(normal_path(path));
    return found == by_path_.end() ? -1 : found->second;
}

int Substitutes::open_for(int listener, const seccomp_notif& call, int file, bool closes_on_exec) {
    const Fd own = reopen(file);
    seccomp_notif_addfd request{
        .id = call.id, .srcfd = static_cast<uint32_t>(own.get()), .newfd_flags = closes_on_exec ? O_CLOEXEC : 0U};
    int number = -1;
    do {
        number = ioctl(listener, SECCOMP_IOCTL_NOTIF_ADDFD, &request);
    } while (number < 0 && errno == EINTR);
    return number >= 0 ? number : -errno;
}

int Substitutes::stat_for(const seccomp_notif& call, int file, uint64_t address) {
    struct stat info {};
    return fstat(file, &info) == 0 ? poke(call, address, &info, sizeof info) : errno;
}

int Substitutes::statx_for(const seccomp_notif& call, int file, unsigned mask, uint64_t address) {
    struct statx info {};
    return statx(file, "", AT_EMPTY_PATH, mask, &info) == 0 ? poke(call, address, &info, sizeof info) : errno;
}

}  // namespace kq::os
