#include "os/memory_limit.hpp"

#include <linux/magic.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <iterator>
#include <sstream>
#include <vector>

#include "os/fd.hpp"

namespace kq::os {
namespace {

bool lists_memory(const std::string& names) {
    return ("," + names + ",").find(",memory,") != std::string::npos;
}

struct Membership {
    std::string group;
    bool is_version_1 = false;
};

/// Lines such as "4:memory:/slurm/job_7" for version 1, which goes first on a system with both, and "0::/job_7".
std::optional<Membership> membership(const std::string& root) {
    std::optional<Membership> found;
    std::istringstream lines(read_file(root + "/proc/self/cgroup").value_or(""));
    for (std::string id, controllers, group;
         std::getline(lines, id, ':') && std::getline(lines, controllers, ':') && std::getline(lines, group);) {
        if (lists_memory(controllers)) return Membership{group, true};
        if (controllers.empty()) found = {group, false};
    }
    return found;
}

/// The folders of the group and of its ancestors, the outermost first. A container may have only a subtree mounted.
std::vector<std::string> folders_of(const Membership& member, const std::string& root) {
    std::istringstream lines(read_file(root + "/proc/self/mountinfo").value_or(""));
    for (std::string line; std::getline(lines, line);) {
        if (line.find(member.is_version_1 ? " - cgroup " : " - cgroup2 ") == std::string::npos) continue;
        std::istringstream stream(line);
        const std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
        if (words.size() < 5 || (member.is_version_1 && !lists_memory(words.back()))) continue;
        const std::string subtree = words[3] == "/" ? "" : words[3];
        if (!(member.group + "/").starts_with(subtree + "/")) continue;
        std::vector<std::string> folders{root + words[4]};
        std::istringstream parts(member.group.substr(subtree.size()));
        for (std::string part; std::getline(parts, part, '/');) {
            if (!part.empty()) folders.push_back(folders.back() + "/" + part);
        }
        return folders;
    }
    return {};
}

}  // namespace

std::optional<MemoryLimit> MemoryLimit::find(const std::string& root) {
    const std::optional<Membership> member = membership(root);
    if (!member) return std::nullopt;
    MemoryLimit tightest{static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE))};
    // Past memory.high a process isn't killed, but it crawls.
    const std::vector<const char*> files =
        member->is_version_1 ? std::vector{"/memory.limit_in_bytes"} : std::vector{"/memory.max", "/memory.high"};
    for (const std::string& folder : folders_of(*member, root)) {
        for (const char* file : files) {
            const uint64_t bytes = std::strtoull(read_file(folder + file).value_or("").c_str(), nullptr, 10);
            if (bytes != 0 && bytes < tightest.bytes) tightest = {bytes, folder};
        }
    }
    return tightest.folder.empty() ? std::nullopt : std::optional(tightest);
}

uint64_t MemoryLimit::held() const {
    const std::string counts = read_file(folder + "/memory.stat").value_or("");
    // Version 1 counts a group's descendants only in the totals.
    const bool has_totals = counts.find("total_rss ") != std::string::npos;
    std::istringstream lines(counts);
    uint64_t total = 0;
    std::string name;
    for (uint64_t bytes = 0; lines >> name >> bytes;) {
        if (has_totals ? name == "total_rss" || name == "total_shmem" : name == "anon" || name == "shmem")
            total += bytes;
    }
    return total;
}

bool is_in_memory(const std::string& folder) {
    struct statfs facts {};
    return statfs(folder.c_str(), &facts) == 0 && (facts.f_type == TMPFS_MAGIC || facts.f_type == RAMFS_MAGIC);
}

uint64_t free_room(const std::string& folder) {
    struct statfs facts {};
    return statfs(folder.c_str(), &facts) == 0 ? facts.f_bavail * facts.f_bsize : 0;
}

}  // namespace kq::os
