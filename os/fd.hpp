#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>

namespace kq::os {

/// The one owner of a descriptor. Every descriptor made here is close-on-exec. Failures throw os::Error.
class Fd {
public:
    Fd() = default;
    explicit Fd(int fd) : fd_(fd) {}
    Fd(Fd&& other) noexcept : fd_(other.release()) {}
    Fd& operator=(Fd&& other) noexcept {
        reset(other.release());
        return *this;
    }
    ~Fd() { reset(); }

    int get() const { return fd_; }
    explicit operator bool() const { return fd_ >= 0; }
    int release() { return std::exchange(fd_, -1); }
    void reset(int fd = -1);

private:
    int fd_ = -1;
};

struct Pipe {
    Fd read;
    Fd write;
};

/// Bytes of a regular file. The descriptor is borrowed, and its offset is never used.
struct Extent {
    int fd = -1;
    uint64_t offset = 0;
    uint64_t size = 0;
};

Pipe make_pipe();
Fd duplicate(int fd);

/// An anonymous file in memory.
Fd memory_file(std::string_view content = {});

/// A file in `folder` that has no name, so that nothing is left behind however the process ends.
Fd scratch_file(const std::string& folder);

/// The file behind `fd` for reading, with an offset of its own.
Fd reopen(int fd);

/// `path` for reading if it is a regular file, else an empty Fd. Never opens a FIFO or a device.
Fd open_regular(const std::string& path);

/// `path` as seen from `directory`.
std::string resolve(const std::string& directory, const std::string& path);

uint64_t file_size(int fd);
void write_all(int fd, std::string_view bytes);
void write_all_at(int fd, std::string_view bytes, uint64_t offset);

/// Fills `into`, or as much of it as the file has. Returns the count.
size_t read_at(int fd, std::span<char> into, uint64_t offset);

/// The extent's bytes; fewer if the file ends first.
std::string read_extent(const Extent& extent);

/// Reads from the descriptor's offset to the end.
std::string read_to_end(int fd);

/// The content of a regular file, or nothing if it can't be read.
std::optional<std::string> read_file(const std::string& path);

/// Writes the extent to `to` inside the kernel where it can: at `offset`, or else at the descriptor's own.
void copy_extent(const Extent& from, int to, std::optional<uint64_t> offset = std::nullopt);

/// An extent mapped for reading. Only for files that nobody else can truncate.
class Mapping {
public:
    explicit Mapping(const Extent& extent);
    Mapping(Mapping&& other) noexcept;
    Mapping& operator=(Mapping&&) = delete;
    ~Mapping();

    std::string_view view() const { return view_; }

private:
    void* base_ = nullptr;
    size_t length_ = 0;
    std::string_view view_;
};

}  // namespace kq::os
