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

struct Slot {
    std::atomic<Duty> duty;
    pid_t process;
    std::array<char, 504> path;
};

constexpr int kSlots = 4096;
Slot* slots = nullptr;  // shared with the janitor

int post(Duty duty, pid_t process, const std::string& path = "") {
    if (slots == nullptr || path.size() >= slots->path.size()) return -1;
    for (int i = 0; i < kSlots; ++i) {
        Duty expected = slots[i].duty == Duty::NeverUsed ? Duty::NeverUsed : Duty::Free;
        if (!slots[i].duty.compare_exchange_strong(expected, Duty::Claimed)) continue;
        slots[i].process = process;
        slots[i].path[path.copy(slots[i].path.data(), path.size())] = '\0';
        slots[i].duty = duty;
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
    const std::span used(
        slots, std::find_if(slots, slots + kSlots, [](const Slot& slot) { return slot.duty == Duty::NeverUsed; }));
    for (const Slot& slot : used) {
        if (slot.duty == Duty::KillGroup) kill(-slot.process, SIGKILL);
        if (slot.duty == Duty::KillTree) kill_trees({slot.process});
    }
    for (const Slot& slot : used) {
        if (slot.duty == Duty::RemoveFile) unlink(slot.path.data());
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
    if (slots != nullptr) return;
    void* memory = mmap(nullptr, kSlots * sizeof(Slot), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED) throw_errno("can't map memory");
    slots = static_cast<Slot*>(memory);
    Pipe lifeline = make_pipe();
    const pid_t janitor = fork();
    if (janitor < 0) throw_errno("can't start a process");
    if (janitor == 0) serve(lifeline.read.get());
    lifeline.write.release();  // closes when this process ends
}

bool has_janitor() {
    return slots != nullptr;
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

Chore::Chore(Chore&& other) noexcept : slot_(std::exchange(other.slot_, -1)) {}

Chore& Chore::operator=(Chore&& other) noexcept {
    std::swap(slot_, other.slot_);
    return *this;
}

Chore::~Chore() {
    if (slot_ >= 0) slots[slot_].duty = Duty::Free;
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
