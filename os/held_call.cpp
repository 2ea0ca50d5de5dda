#include "os/held_call.hpp"

#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <cstring>

#include "os/fd.hpp"

namespace kq::os {

size_t peek(pid_t process, uint64_t address, void* into, size_t size) {
    const iovec local{into, size};
    const iovec remote{reinterpret_cast<void*>(address), size};
    return std::max<ssize_t>(process_vm_readv(process, &local, 1, &remote, 1, 0), 0);
}

size_t poke(pid_t process, uint64_t address, const void* bytes, size_t size) {
    const iovec local{const_cast<void*>(bytes), size};
    const iovec remote{reinterpret_cast<void*>(address), size};
    return std::max<ssize_t>(process_vm_writev(process, &local, 1, &remote, 1, 0), 0);
}

std::optional<std::string> peek_string(pid_t process, uint64_t address) {
    std::array<char, 512> block;  // aligned reads never cross into an unmapped page
    for (std::string text;;) {
        const size_t got = peek(process, address, block.data(), block.size() - address % block.size());
        if (got == 0) return std::nullopt;
        const size_t length = strnlen(block.data(), got);
        text.append(block.data(), length);
        if (length < got) return text;
        address += got;
    }
}

std::optional<std::string> peek_path(pid_t process, int folder, uint64_t address) {
    std::optional<std::string> path = peek_string(process, address);
    if (!path || path->starts_with('/')) return path;
    const std::string link =
        "/proc/" + std::to_string(process) + (folder == AT_FDCWD ? "/cwd" : "/fd/" + std::to_string(folder));
    std::array<char, PATH_MAX> base;
    const ssize_t length = readlink(link.c_str(), base.data(), base.size());
    if (length < 0) return std::nullopt;
    return resolve(std::string(base.data(), length), *path);
}

}  // namespace kq::os
