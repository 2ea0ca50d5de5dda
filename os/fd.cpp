#include "os/fd.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <array>

#include "os/error.hpp"

namespace kq::os {
namespace {

constexpr uint64_t kCopyChunk = 256 << 10;

Fd checked(int fd, const std::string& what) {
    if (fd < 0) throw_errno(what);
    return Fd(fd);
}

std::string path_of(int fd) {
    return "/proc/self/fd/" + std::to_string(fd);
}

/// Whether a failed write is worth another try. Someone else may have made the descriptor non-blocking.
bool waited_for_room(int fd) {
    if (errno != EAGAIN) return errno == EINTR;
    pollfd room{fd, POLLOUT, 0};
    poll(&room, 1, -1);
    return true;
}

/// A pipe only refers to the pages, so this copies once where a read and a write would copy twice.
uint64_t splice_through_pipe(const Extent& from, int to, uint64_t offset) {
    const Pipe pipe = make_pipe();
    fcntl(pipe.write.get(), F_SETPIPE_SZ, 1 << 20);
    auto source = static_cast<off64_t>(from.offset);
    auto target = static_cast<off64_t>(offset);
    for (uint64_t done = 0; done < from.size; done = target - offset) {
        const ssize_t held = splice(from.fd, &source, pipe.write.get(), nullptr, from.size - done, SPLICE_F_NONBLOCK);
        if (held <= 0 || splice(pipe.read.get(), nullptr, to, &target, held, 0) != held) break;
    }
    return target - offset;
}

/// Returns the bytes that the kernel moved. It stops at any failure: a plain write then gives the true error.
uint64_t copy_in_kernel(const Extent& from, int to, std::optional<uint64_t> offset) {
    auto source = static_cast<off_t>(from.offset);
    auto target = static_cast<off_t>(offset.value_or(0));
    uint64_t done = 0;
    while (done < from.size) {
        const ssize_t moved = offset ? copy_file_range(from.fd, &source, to, &target, from.size - done, 0)
                                     : sendfile(to, from.fd, &source, from.size - done);
        if (moved <= 0) break;
        done += moved;
    }
    const bool is_between_systems = offset && done == 0 && from.size > kCopyChunk && errno == EXDEV;
    return is_between_systems ? splice_through_pipe(from, to, *offset) : done;
}

}  // namespace

void Fd::reset(int fd) {
    if (fd_ >= 0) close(fd_);
    fd_ = fd;
}

Pipe make_pipe() {
    std::array<int, 2> ends{};
    if (pipe2(ends.data(), O_CLOEXEC) != 0) throw_errno("can't make a pipe");
    return {Fd(ends[0]), Fd(ends[1])};
}

Fd duplicate(int fd) {
    return checked(fcntl(fd, F_DUPFD_CLOEXEC, 3), "can't duplicate a descriptor");
}

Fd memory_file(std::string_view content) {
    Fd file = checked(memfd_create("kq-mpi", MFD_CLOEXEC), "can't make a file in memory");
    write_all_at(file.get(), content, 0);
    return file;
}

Fd scratch_file(const std::string& folder) {
    const int fd = open(folder.c_str(), O_TMPFILE | O_RDWR | O_CLOEXEC, 0600);
    if (fd >= 0) return Fd(fd);
    // NFS and Lustre have no O_TMPFILE.
    std::string name = folder + "/kq-mpi.XXXXXX";
    Fd file = checked(mkostemp(name.data(), O_CLOEXEC), "can't write in the scratch folder " + folder);
    unlink(name.c_str());
    return file;
}

Fd reopen(int fd) {
    return checked(open(path_of(fd).c_str(), O_RDONLY | O_CLOEXEC), "can't open a file again through /proc");
}

Fd open_regular(const std::string& path) {
    struct stat info {};
    if (stat(path.c_str(), &info) != 0 || !S_ISREG(info.st_mode)) return {};
    return Fd(open(path.c_str(), O_RDONLY | O_CLOEXEC));
}

std::string resolve(const std::string& directory, const std::string& path) {
    if (path.starts_with('/') || directory.empty()) return path;
    return directory + (directory.ends_with('/') ? "" : "/") + path;
}

uint64_t file_size(int fd) {
    struct stat info {};
    if (fstat(fd, &info) != 0) throw_errno("can't get a file's size");
    return info.st_size;
}

void write_all(int fd, std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = write(fd, bytes.data(), bytes.size());
        if (written < 0 && !waited_for_room(fd)) throw_errno("can't write");
        bytes.remove_prefix(std::max<ssize_t>(written, 0));
    }
}

void write_all_at(int fd, std::string_view bytes, uint64_t offset) {
    while (!bytes.empty()) {
        const ssize_t written = pwrite(fd, bytes.data(), bytes.size(), static_cast<off_t>(offset));
        if (written < 0 && errno == EINTR) continue;
        if (written < 0) throw_errno("can't write");
        bytes.remove_prefix(written);
        offset += written;
    }
}

size_t read_at(int fd, std::span<char> into, uint64_t offset) {
    size_t done = 0;
    while (done < into.size()) {
        const ssize_t got = pread(fd, into.data() + done, into.size() - done, static_cast<off_t>(offset + done));
        if (got < 0 && errno == EINTR) continue;
        if (got < 0) throw_errno("can't read");
        if (got == 0) break;
        done += got;
    }
    return done;
}

std::string read_extent(const Extent& extent) {
    std::string bytes(extent.size, '\0');
    bytes.resize(read_at(extent.fd, bytes, extent.offset));
    return bytes;
}

std::string read_to_end(int fd) {
    std::string bytes;
    std::array<char, 64 << 10> buffer;
    while (true) {
        const ssize_t got = read(fd, buffer.data(), buffer.size());
        if (got < 0 && errno == EINTR) continue;
        if (got < 0) throw_errno("can't read");
        if (got == 0) return bytes;
        bytes.append(buffer.data(), got);
    }
}

std::optional<std::string> read_file(const std::string& path) {
    const Fd file = open_regular(path);
    if (!file) return std::nullopt;
    try {
        return read_to_end(file.get());
    } catch (const Error&) {
        return std::nullopt;
    }
}

void copy_extent(const Extent& from, int to, std::optional<uint64_t> offset) {
    for (uint64_t done = copy_in_kernel(from, to, offset); done < from.size;) {
        const std::string bytes = read_extent({from.fd, from.offset + done, std::min(kCopyChunk, from.size - done)});
        if (bytes.empty()) throw Error("a file ended early", ENODATA);
        offset ? write_all_at(to, bytes, *offset + done) : write_all(to, bytes);
        done += bytes.size();
    }
}

Mapping::Mapping(const Extent& extent) {
    if (extent.size == 0) return;
    const uint64_t slack = extent.offset % sysconf(_SC_PAGESIZE);
    length_ = slack + extent.size;
    base_ = mmap(nullptr, length_, PROT_READ, MAP_SHARED, extent.fd, static_cast<off_t>(extent.offset - slack));
    if (base_ == MAP_FAILED) throw_errno("can't map a file");
    view_ = {static_cast<const char*>(base_) + slack, extent.size};
}

Mapping::Mapping(Mapping&& other) noexcept
    : base_(std::exchange(other.base_, nullptr)), length_(other.length_), view_(other.view_) {}

Mapping::~Mapping() {
    if (base_ != nullptr) munmap(base_, length_);
}

}  // namespace kq::os
