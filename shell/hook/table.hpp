#pragma once

#include <linux/filter.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <atomic>
#include <cstdint>
#include <cstring>
#include <ctime>
#include <initializer_list>

namespace kq::hook {

/// The table's clock, in microseconds.
inline int64_t now() {
    timespec time{};
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1'000'000 + time.tv_nsec / 1'000;
}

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
    Foreseen,  ///< it waits for its neighbours, to get a result that was made ahead
    Awaited,   ///< the pipe's reader is no command that would join its writer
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
    std::atomic<bool> reads_nothing;  ///< it only handles its operands' names, however large they are
};

/// Memory that the coordinator shares with every bash of the script. All that changes in it is a hint: an entry that
/// is lost to a collision or a race costs time, never a byte. So there are no locks, which a killed process could hold.
struct Table {
    static constexpr uint64_t kSlots = 2048;
    static constexpr uint64_t kCounters = 1 << 15;
    static constexpr size_t kLongestFilter = 512;
    static constexpr int64_t kNever = INT64_MAX;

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
    int64_t scout_patience;        ///< microseconds that bash waits for a statement before a scout is worth its cost
    unsigned short filter_length;  ///< 0: there are to be no scouts
    bool scouts_first;             ///< a loop's scout sets out before its first turn
    sock_filter filter[kLongestFilter];  ///< for scouts

    std::atomic<bool> loaded;
    std::atomic<bool> ended;  ///< set once every stand-in that was handed over has had its order

    std::atomic<uint64_t> pipes[kSlots];
    std::atomic<pid_t> in_hook[kSlots];
    Site sites[kSlots];

    std::atomic<int64_t> next_scout;           ///< the time from which one may start
    std::atomic<pid_t> scouted_shell;          ///< whose scout's guesses are still waiting; 0 if none are
    std::atomic<bool> gives_head_start;        ///< bash is waiting at the start of a loop until this is cleared
    std::atomic<uint32_t> visits[kCounters];   ///< by site: the commands that real bash has executed there
    std::atomic<uint32_t> guesses[kCounters];  ///< by site: those that are waiting for it
    std::atomic<uint64_t> written[kCounters];  ///< keys of the paths that a scout has pretended to write to
    std::atomic<uint64_t> skipped[kSlots];     ///< the scout's id plus the key of each stage that it needn't fork

    /// Equal for spellings of a path that differ in "./" and doubled slashes.
    static uint64_t key_of(pid_t scout, const char* directory, const char* path) {
        uint64_t hash = 0xcbf29ce484222325 + (static_cast<uint64_t>(scout) << 16);
        for (const char* part : {*path == '/' ? "" : directory, path}) {
            while (*(part += strspn(part, "/")) != '\0') {
                const size_t length = strcspn(part, "/");
                for (size_t i = 0; i < length && (length != 1 || *part != '.'); ++i) {
                    hash = (hash ^ static_cast<unsigned char>(part[i]) ^ (i == 0 ? 0x100 : 0)) * 0x100000001b3;
                }
                part += length;
            }
        }
        return hash ^ hash >> 32;
    }
    bool is_written(uint64_t key) const { return written[key % kCounters] == key; }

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
            entry.reads_nothing = false;
        }
        return entry;
    }
};

static_assert(std::atomic<uint64_t>::is_always_lock_free, "a lock would be private to each process");

}  // namespace kq::hook
