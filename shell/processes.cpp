#include "shell/processes.hpp"

#include <dirent.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>
#include <unordered_set>

#include "os/fd.hpp"

namespace kq::shell {
namespace {

constexpr int kMostListings = 4;
constexpr size_t kMostStrangers = 1 << 16;

/// Calls visit(number, entry, the folder's descriptor) for each entry whose name is a number. False if it can't.
template <class Visit>
bool for_each_numbered(const std::string& path, Visit visit) {
    const std::unique_ptr<DIR, int (*)(DIR*)> folder(opendir(path.c_str()), closedir);
    if (!folder) return false;
    while (const dirent* entry = readdir(folder.get())) {
        char* end = nullptr;
        const long number = std::strtol(entry->d_name, &end, 10);
        if (*end == '\0') visit(static_cast<int>(number), *entry, dirfd(folder.get()));
    }
    return true;
}

std::string proc_path(pid_t pid, const char* name) {
    return "/proc/" + std::to_string(pid) + "/" + name;
}

bool is_out_of_descriptors() {
    return errno == EMFILE || errno == ENFILE;
}

}  // namespace

std::optional<Process> read_process(pid_t pid) {
    const os::Fd file(open(proc_path(pid, "stat").c_str(), O_RDONLY | O_CLOEXEC));
    char text[1024] = {};
    if (!file || read(file.get(), text, sizeof text - 1) <= 0) return std::nullopt;
    const char* field = std::strrchr(text, ')');  // the name before it may hold anything
    if (field == nullptr) return std::nullopt;

    constexpr int kState = 3;
    constexpr int kParent = 4;
    constexpr int kStart = 22;
    Process process{.pid = pid};
    for (int number = kState; number <= kStart; ++number) {
        field = std::strchr(field, ' ');
        if (field++ == nullptr) return std::nullopt;
        if (number == kState) process.runnable = *field == 'R' || *field == 'D';
        if (number == kParent) process.parent = static_cast<pid_t>(std::strtol(field, nullptr, 10));
        if (number == kStart) process.start = std::strtoull(field, nullptr, 10);
    }
    return process;
}

std::vector<pid_t> with_descendants(const std::vector<pid_t>& roots, const std::vector<Process>& processes) {
    std::vector<pid_t> family;
    std::unordered_set<pid_t> seen;
    for (const pid_t root : roots) {
        if (seen.insert(root).second) family.push_back(root);
    }
    for (size_t next = 0; next < family.size(); ++next) {
        for (const Process& process : processes) {
            if (process.parent == family[next] && seen.insert(process.pid).second) family.push_back(process.pid);
        }
    }
    return family;
}

std::vector<pid_t> heads_of(const std::vector<pid_t>& members, const std::vector<Process>& processes) {
    std::unordered_map<pid_t, pid_t> parents;
    for (const Process& process : processes) parents[process.pid] = process.parent;
    for (auto own = read_process(getpid()); own; own = read_process(own->parent)) parents.erase(own->pid);
    std::vector<pid_t> heads;
    for (pid_t head : members) {
        // Bounded, since a pid that was used again during the census could close a circle.
        for (size_t step = 0; step < parents.size(); ++step) {
            const auto link = parents.find(head);
            if (link == parents.end() || !parents.contains(link->second)) break;
            head = link->second;
        }
        if (std::ranges::find(heads, head) == heads.end()) heads.push_back(head);
    }
    return heads;
}

std::optional<Process> ProcessScanner::read_if_ours(pid_t pid, ino_t entry) {
    if (const auto known = strangers_.find(pid); known != strangers_.end() && known->second == entry) {
        return std::nullopt;
    }
    const std::optional<Process> process = read_process(pid);
    if (!process || (process->start >= bash_.start && pid != getpid())) return process;
    if (strangers_.size() >= kMostStrangers) strangers_.clear();
    strangers_[pid] = entry;
    return std::nullopt;
}

void ProcessScanner::add_holdings(pid_t pid, const std::set<uint64_t>& pipes, Census& census) const {
    const bool listed = for_each_numbered(proc_path(pid, "fd"), [&](int fd, const dirent& entry, int folder) {
        constexpr std::string_view kPrefix = "pipe:[";
        char target[40] = {};
        if (readlinkat(folder, entry.d_name, target, sizeof target - 1) < 0) return;
        if (!std::string_view(target).starts_with(kPrefix)) return;
        const uint64_t pipe = std::strtoull(target + kPrefix.size(), nullptr, 10);
        struct stat link {};
        if (!pipes.contains(pipe) || fstatat(folder, entry.d_name, &link, AT_SYMLINK_NOFOLLOW) != 0) return;
        census.holdings.push_back({.pid = pid,
                                   .fd = fd,
                                   .pipe = pipe,
                                   .reads = (link.st_mode & S_IRUSR) != 0,
                                   .writes = (link.st_mode & S_IWUSR) != 0,
                                   .is_bash = hook::FileId::of(proc_path(pid, "exe").c_str()) == bash_file_});
    });
    if (!listed && is_out_of_descriptors()) census.complete = false;
}

/// A holder may fork and close while we look, so /proc is listed again until it shows nobody new. A process's state
/// is read before its descriptors: one that was asleep and then holds a pipe wasn't just about to close it.
Census ProcessScanner::scan(const std::set<uint64_t>& pipes) {
    Census census;
    std::unordered_set<pid_t> seen;
    for (int listing = 0; listing < kMostListings; ++listing) {
        bool newcomers = false;
        const bool listed = for_each_numbered("/proc", [&](pid_t pid, const dirent& entry, int /*folder*/) {
            if (!seen.insert(pid).second) return;
            errno = 0;
            const std::optional<Process> process = read_if_ours(pid, entry.d_ino);
            if (is_out_of_descriptors()) census.complete = false;
            if (!process || (process->parent == getpid() && pid != bash_.pid)) return;
            newcomers = true;
            census.processes.push_back(*process);
            if (pipes.empty()) return;
            // A pipe that moves to another number, as it does in each new stage, can slip through one pass.
            for (int pass = 0; pass < (process->runnable ? 2 : 1); ++pass) add_holdings(pid, pipes, census);
        });
        if (!listed) break;
        if (!newcomers) return census;
    }
    census.complete = false;
    return census;
}

}  // namespace kq::shell
