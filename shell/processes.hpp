#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <set>
#include <unordered_map>
#include <vector>

#include "shell/hook/table.hpp"

namespace kq::shell {

struct Process {
    pid_t pid = 0;
    pid_t parent = 0;
    bool runnable = false;  ///< or in a short, uninterruptible wait
    uint64_t start = 0;     ///< in clock ticks since the boot
};

/// A descriptor for an anonymous pipe.
struct Holding {
    pid_t pid = 0;
    int fd = -1;
    uint64_t pipe = 0;  ///< its inode
    bool reads = false;
    bool writes = false;
    bool is_bash = false;
};

struct Census {
    std::vector<Process> processes;
    std::vector<Holding> holdings;
    bool complete = true;  ///< false if processes were being born faster than they could be looked at
};

std::optional<Process> read_process(pid_t pid);

/// `roots`, and then their descendants, parents first.
std::vector<pid_t> with_descendants(const std::vector<pid_t>& roots, const std::vector<Process>& processes);

/// For each of `members`, once, its topmost ancestor among `processes`: for a background job whose parent has ended,
/// the job's own shell. Never this process or one of its ancestors, which may have adopted the job.
std::vector<pid_t> heads_of(const std::vector<pid_t>& members, const std::vector<Process>& processes);

/// Looks through /proc at the processes that may belong to a script: this user's that started no earlier than its
/// bash. Parentage wouldn't do, since an orphan keeps its pipes. One thread at a time uses it.
class ProcessScanner {
public:
    ProcessScanner(Process bash, hook::FileId bash_file) : bash_(bash), bash_file_(bash_file) {}

    /// Lists who holds these pipes, apart from this process and the children that it is starting.
    Census scan(const std::set<uint64_t>& pipes);

private:
    std::optional<Process> read_if_ours(pid_t pid, ino_t entry);
    void add_holdings(pid_t pid, const std::set<uint64_t>& pipes, Census& census) const;

    Process bash_;
    hook::FileId bash_file_;
    /// Processes that need no second look, with their inode in /proc, which changes when a pid is used again.
    std::unordered_map<pid_t, ino_t> strangers_;
};

}  // namespace kq::shell
