#pragma once

#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <atomic>
#include <cstdint>

namespace kq::hook {

struct FileId {
    uint64_t device = 0;
    uint64_t inode = 0;

    static FileId of(const struct stat& status) { return {status.st_dev, status.st_ino}; }
    static FileId of(const char* path) {
        struct stat status {};
        return stat(path, &status) == 0 ? of(status) : FileId{};
    }
    static FileId of(int fd) {
        struct stat status {};
        return fstat(fd, &status) == 0 ? of(status) : FileId{};
    }
    bool operator==(const FileId&) const = default;
};

/// How far the latest command that writes to a pipe has come.
enum class Writer : uint8_t {
    Unknown,   ///< none has reached the hook: it is on its way, or it is a builtin
    Deciding,  ///< it is watching its own stdin
    Asking,    ///< the coordinator holds it back for its neighbour
    Asked,     ///< it has been handed over
    Passed,    ///< it ran without asking, or there is no point in waiting for one
};

struct PipeNote {
    Writer writer = Writer::Unknown;
    bool small_input = false;  ///< the writer's own input was a small file
};

/// What became of the commands from one place in the script.
struct Site {
    std::atomic<uint64_t> key;
    std::atomic<int64_t> last_visit;     ///< monotonic microseconds
    std::atomic<uint32_t> small_streak;  ///< outcomes in a row for which asking gained nothing
    std::atomic<bool> not_a_filter;
};

/// Memory that the coordinator shares with every bash of the script. All that changes in it is a hint: an entry that
/// is lost to a collision or a race costs time, never a byte. So there are no locks, which a killed process could hold.
struct Table {
    static constexpr uint64_t kSlots = 2048;

    // Set before bash starts.
    uint64_t min_input;
    pid_t coordinator;
    int library_fd;  ///< in the coordinator, where a nested bash finds them through /proc
    int table_fd;
    FileId library;
    FileId table;
    FileId bash;
    FileId script_input;
    uint64_t pipe_device;
    sockaddr_un address;
    rlimit limits[RLIM_NLIMITS];

    std::atomic<bool> loaded;
    std::atomic<bool> ended;  ///< set once every stand-in that was handed over has had its order

    std::atomic<uint64_t> pipes[kSlots];
    std::atomic<pid_t> in_hook[kSlots];
    Site sites[kSlots];

    bool is_anonymous_pipe(FileId file) const { return file.device == pipe_device; }

    PipeNote note(FileId pipe) const {
        const uint64_t entry = pipes[pipe.inode % kSlots];
        if (!is_anonymous_pipe(pipe)) return {Writer::Passed};
        if (entry >> 8 != pipe.inode) return {};
        return {static_cast<Writer>(entry & 7), (entry & 8) != 0};
    }

    void set_note(FileId pipe, PipeNote note) {
        if (!is_anonymous_pipe(pipe)) return;
        pipes[pipe.inode % kSlots] = pipe.inode << 8 | (note.small_input ? 8 : 0) | static_cast<uint8_t>(note.writer);
    }

    void set_writer(FileId pipe, Writer writer) { set_note(pipe, {writer, note(pipe).small_input}); }

    /// A process in the hook may be asleep and still be about to ask.
    bool is_in_hook(pid_t pid) const { return in_hook[pid % kSlots] == pid; }
    void enter_hook(pid_t pid) { in_hook[pid % kSlots] = pid; }
    void leave_hook(pid_t pid) { in_hook[pid % kSlots].compare_exchange_strong(pid, 0); }

    Site& site(uint64_t key) {
        Site& entry = sites[key % kSlots];
        if (entry.key.exchange(key) != key) {
            entry.small_streak = 0;
            entry.not_a_filter = false;
        }
        return entry;
    }
};

static_assert(std::atomic<uint64_t>::is_always_lock_free, "a lock would be private to each process");

}  // namespace kq::hook
