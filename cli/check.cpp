#include "cli/check.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <sys/stat.h>
#include <sys/statfs.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <map>

#include "cli/size.hpp"
#include "os/memory_limit.hpp"
#include "os/packing.hpp"
#include "os/sandbox.hpp"

namespace kq::cli {
namespace {

constexpr uint64_t kLittleScratch = uint64_t{1} << 30;
constexpr size_t kNamedHosts = 3;

/// A file system that other nodes share, by its name; else "tmpfs" or "disk".
std::string system_of(const std::string& folder) {
    static const std::map<uint32_t, const char*> shared{
        {0x6969, "NFS"},        {0x0bd00bd0, "Lustre"}, {0x47504653, "GPFS"}, {0x19830326, "BeeGFS"},
        {0x00c36400, "CephFS"}, {0xff534d42, "SMB"},    {0xfe534d42, "SMB"}};
    struct statfs facts {};
    if (statfs(folder.c_str(), &facts) != 0) return "missing";
    const auto found = shared.find(static_cast<uint32_t>(facts.f_type));
    return found != shared.end() ? found->second : os::is_in_memory(folder) ? "tmpfs" : "disk";
}

bool is_network(const std::string& system) {
    return system != "disk" && system != "tmpfs" && system != "missing";
}

/// The ranks of one host, taken together.
struct Node {
    std::string host;
    NodeFacts facts;
    exec::Peer first;
    uint32_t ranks = 0;
    uint32_t slots = 0;
    uint32_t cpus = 0;
    uint64_t buffers = 0;
    uint64_t share = 0;
};

std::vector<Node> nodes_of(const std::vector<exec::Peer>& peers) {
    std::vector<Node> nodes;
    for (const exec::Peer& peer : peers) {
        auto node = std::ranges::find(nodes, peer.host, &Node::host);
        if (node == nodes.end()) {
            node = nodes.insert(node, {peer.host, os::unpack<NodeFacts>(peer.facts).value_or(NodeFacts{}), peer});
        }
        ++node->ranks;
        node->slots += peer.slots;
        node->cpus += peer.cpus;
        node->buffers += peer.memory;
        node->share += peer.memory_share;
    }
    return nodes;
}

std::string counted(uint32_t count, const char* noun) {
    return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string line_for(const Node& node, const Node& first) {
    const NodeFacts& facts = node.facts;
    const std::string limit = node.share != 0 ? "of a limit of " + print_size(node.share) : "with no limit";
    const std::string scratch = node.first.trouble.empty()
                                    ? fmt::format("{} free on {}", print_size(facts.scratch_room), facts.scratch_system)
                                    : "unusable";
    const char* const sight = &node == &first ? "holds" : facts.folder == first.facts.folder ? "sees" : "doesn't see";
    return fmt::format("{}: {} in {}; buffers {} {}; scratch {}; sandbox {}; {} the current folder ({})\n", node.host,
                       counted(node.slots, "slot"), counted(node.ranks, "rank"), print_size(node.buffers), limit,
                       scratch, facts.sandbox.empty() ? "none" : facts.sandbox, sight, first.facts.folder_system);
}

/// What to change for one node.
std::vector<std::string> advice_for(const Node& node, const Node& first) {
    const NodeFacts& facts = node.facts;
    std::vector<std::string> advice;
    if (!node.first.trouble.empty()) {
        advice.push_back(node.first.trouble + ". Give --scratch a folder that exists on every node.");
    } else if (facts.scratch_system == "tmpfs") {
        advice.emplace_back("Scratch is in memory, so large sorts may run serially. Give --scratch a local disk.");
    } else if (is_network(facts.scratch_system)) {
        advice.emplace_back("Scratch is on shared storage, which is slow for it. Give --scratch a local disk.");
    } else if (facts.scratch_room < kLittleScratch) {
        advice.emplace_back("Scratch has under 1 GiB free. Give --scratch a folder with more room.");
    }
    if (facts.sandbox.empty()) {
        advice.emplace_back(
            "There is no sandbox, so no command is split there. The kernel or container must allow seccomp.");
    }
    if (node.first.is_short_of_memory) {
        advice.emplace_back("The memory limit leaves CPUs idle. Ask for more, as with `srun --mem-per-cpu=1G`.");
    }
    if (node.cpus == node.ranks && node.cpus < facts.machine_cpus) {
        advice.emplace_back(
            "Each rank has one CPU, and the node has more. Use `srun -c CPUS`, or `mpirun --bind-to none`.");
    }
    if (facts.folder != first.facts.folder) {
        advice.push_back("The current folder isn't shared, so its files are sent from " + first.host +
                         ". Large inputs are quicker on shared storage.");
    }
    if (&node == &first && !facts.has_shfmt) {
        advice.emplace_back("There is no shfmt, so wrapper scripts are serial. Install it, or name it with --shfmt.");
    }
    return advice;
}

std::string some_of(const std::vector<std::string>& hosts) {
    const auto end = hosts.begin() + static_cast<ptrdiff_t>(std::min(hosts.size(), kNamedHosts));
    const std::string named = fmt::format("{}", fmt::join(hosts.begin(), end, ", "));
    return end == hosts.end() ? named : fmt::format("{} and {} more", named, hosts.end() - end);
}

}  // namespace

NodeFacts look_around(const Options& options) {
    std::error_code unknown;
    const std::string folder = std::filesystem::current_path(unknown);
    struct stat info {};
    stat(".", &info);
    const std::string identity =
        fmt::format("{} {} {}.{}", folder, info.st_ino, info.st_ctim.tv_sec, info.st_ctim.tv_nsec);
    const auto beside = std::filesystem::read_symlink("/proc/self/exe", unknown).replace_filename("shfmt");
    const auto exists = [](const std::string& program) { return !os::local_command({program}).program.empty(); };
    return {os::sandbox_unavailable() ? "" : os::sandbox_kind(),
            system_of(options.scratch),
            os::free_room(options.scratch),
            system_of("."),
            std::hash<std::string>()(identity),
            static_cast<uint32_t>(sysconf(_SC_NPROCESSORS_ONLN)),
            options.shfmt.empty() ? exists(beside) || exists("shfmt") : exists(options.shfmt)};
}

Checkup check_nodes(const std::vector<exec::Peer>& peers) {
    const std::vector<Node> nodes = nodes_of(peers);
    Checkup checkup;
    std::map<std::string, std::vector<std::string>> hosts_by_advice;
    for (const Node& node : nodes) {
        checkup.text += line_for(node, nodes[0]);
        checkup.can_work = checkup.can_work && node.first.trouble.empty() && !node.facts.sandbox.empty();
        for (const std::string& advice : advice_for(node, nodes[0])) hosts_by_advice[advice].push_back(node.host);
    }
    checkup.text += hosts_by_advice.empty() ? "\nNothing needs changing.\n" : "\nWhat to change:\n";
    for (const auto& [advice, hosts] : hosts_by_advice)
        checkup.text += fmt::format("- {}: {}\n", some_of(hosts), advice);
    return checkup;
}

}  // namespace kq::cli
