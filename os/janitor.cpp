#include "os/janitor.hpp"

#include <dirent.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <csignal>
#include <map>
#include <set>
#include <vector>

#include "os/error.hpp"
#include "os/fd.hpp"
#include "os/spawn.hpp"

namespace kq::os {
namespace {

enum class Duty : int { NeverUsed, Free, Claimed, KillGroup, KillTree, RemoveFile };

struct ChoreEntry {
    std::atomic<Duty> duty;
    pid_t process;
    std::array<char, 504> path;
};

constexpr int kEntries = 4096;
ChoreEntry* entries = nullptr;  // shared with the janitor

int post(Duty duty, pid_t process, const std::string& path = "") {
    if (entries == nullptr || path.size() >= entries->path.size()) return -1;
    for (int i = 0; i < kEntries; ++i) {
        Duty expected = entries[i].duty == Duty::NeverUsed ? Duty::NeverUsed : Duty::Free;
        if (!entries[i].duty.compare_exchange_strong(expected, Duty::Claimed)) continue;
        entries[i].process = process;
        entries[i].path[path.copy(entries[i].path.data(), path.size())] = '\0';
        entries[i].duty = duty;
        return i;
    }
    return -1;
}

[[noreturn]] void serve(int lifeline) {
    // A session of its own, so that a signal to the job's process group spares it.
    setsid();
    prctl(PR_SET_NAME, "kq-janitor");
    for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2}) signal(number, SIG_IGN);
    dup2(lifeline, 0);
    close_from(1);
    char byte = 0;
    while (read(0, &byte, 1) < 0 && errno == EINTR) {
    }
    const std::span used(entries, std::find_if(entries, entries + kEntries,
                                               [](const ChoreEntry& entry) { return entry.duty == Duty::NeverUsed; }));
    for (const ChoreEntry& entry : used) {
        if (entry.duty == Duty::KillGroup) kill(-entry.process, SIGKILL);
        if (entry.duty == Duty::KillTree) kill_trees({entry.process});
    }
    for (const ChoreEntry& entry : used) {
        if (entry.duty == Duty::RemoveFile) unlink(entry.path.data());
    }
    _exit(0);
}

std::multimap<pid_t, pid_t> children_by_parent() {
    std::multimap<pid_t, pid_t> children;
    DIR* folder = opendir("/proc");
    if (folder == nullptr) return children;
    while (const dirent* entry = readdir(folder)) {
        const pid_t process = atoi(entry->d_name);
        if (process <= 0) continue;
        // "pid (name) state parent ...", where the name may hold anything.
        const std::string stat = read_file("/proc/" + std::to_string(process) + "/stat").value_or("");
        const size_t name_end = stat.rfind(')');
        if (name_end != std::string::npos) children.emplace(atoi(stat.c_str() + name_end + 4), process);
    }
    closedir(folder);
    return children;
}

}  // namespace

void start_janitor() {
    if (entries != nullptr) return;
    void* memory =
        mmap(nullptr, kEntries * sizeof(ChoreEntry), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw_errno("can't map memory");
    entries = static_cast<ChoreEntry*>(memory);
    Pipe lifeline = make_pipe();
    const pid_t janitor = fork();
    if (janitor < 0) throw_errno("can't start a process");
    if (janitor == 0) serve(lifeline.read.get());
    lifeline.write.release();  // closes when this process ends
}

bool has_janitor() {
    return entries != nullptr;
}

Chore Chore::kill_group(pid_t group) {
    return Chore(post(Duty::KillGroup, group));
}

Chore Chore::kill_tree(pid_t root) {
    return Chore(post(Duty::KillTree, root));
}

Chore Chore::remove_file(const std::string& path) {
    return Chore(post(Duty::RemoveFile, 0, path));
}

Chore::Chore(Chore&& other) noexcept : entry_(std::exchange(other.entry_, -1)) {}

Chore& Chore::operator=(Chore&& other) noexcept {
    std::swap(entry_, other.entry_);
    return *this;
}

Chore::~Chore() {
    if (entry_ >= 0) entries[entry_].duty = Duty::Free;
}

void kill_trees(std::vector<pid_t> family) {
    // All are stopped first, so that none forks, or takes the death of a child or of a writer for its normal end.
    std::set<pid_t> stopped(family.begin(), family.end());
    for (const pid_t process : family) kill(process, SIGSTOP);
    for (size_t known = 0; known != family.size();) {
        known = family.size();
        for (const auto& [parent, child] : children_by_parent()) {
            if (stopped.contains(parent) && stopped.insert(child).second) {
                kill(child, SIGSTOP);
                family.push_back(child);
            }
        }
    }
    // Children first, since the kernel wakes a stopped process group that has lost its parent.
    std::for_each(family.rbegin(), family.rend(), [](pid_t process) { kill(process, SIGKILL); });
}

}  // namespace kq::os
