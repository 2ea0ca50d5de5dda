#include "mpi-exec/side_files.hpp"

#include <elf.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <set>

#include "os/error.hpp"
#include "os/substitutes.hpp"
#include "synth/operands.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kCopiedAtOnce = 8 << 20;
constexpr uint64_t kSentWithTheJob = 16 << 10;
constexpr uint64_t kComparedBlock = 1 << 20;

/// Libraries, locales and the like don't change under a job, and another node has its own, which are compared.
bool looks_installed(const std::string& path) {
    const auto is_under = [&](const char* folder) { return path.starts_with(folder); };
    const auto has_part = [&](const char* part) { return path.find(part) != std::string::npos; };
    return std::ranges::any_of(std::array{"/usr/", "/etc/", "/opt/", "/bin/"}, is_under) ||
           std::ranges::any_of(std::array{"/lib/", "/lib64/", "/libexec/", "/LC_", "/locale"}, has_part) ||
           access(path.c_str(), X_OK) == 0;
}

bool same_content(int one, int other) {
    const uint64_t size = os::file_size(one);
    bool same = size == os::file_size(other);
    for (uint64_t at = 0; same && at < size; at += kComparedBlock) {
        const uint64_t count = std::min(kComparedBlock, size - at);
        same = os::read_extent({one, at, count}) == os::read_extent({other, at, count});
    }
    return same;
}

std::string path_for_others(int fd) {
    return fmt::format("/proc/{}/fd/{}", getpid(), fd);
}

/// Where in the word the path is named, if it is.
std::optional<size_t> naming(const os::Command& command, const std::string& word, const std::string& path) {
    for (size_t start = 0; start < word.size(); ++start) {
        if (!synth::may_start_name(word, start)) continue;
        if (os::normal_path(os::resolve(command.directory, word.substr(start))) == path) return start;
    }
    return std::nullopt;
}

/// The first rank of each host that has other files than rank 0's host.
std::vector<int> keepers_of(const std::vector<Peer>& peers) {
    std::vector<int> keepers;
    std::set<std::string> hosts{peers[0].host};
    for (int rank = 0; rank < std::ssize(peers); ++rank) {
        if (peers[rank].no_sandbox.empty() && hosts.insert(peers[rank].host).second) keepers.push_back(rank);
    }
    return keepers;
}

}  // namespace

bool Snapshot::is_named(const std::string& path) const {
    return std::any_of(command_.argv.begin() + 1, command_.argv.end(),
                       [&](const std::string& word) { return naming(command_, word, path).has_value(); });
}

void Snapshot::add(const std::vector<std::string>& files_read) {
    for (const std::string& read : files_read) {
        const std::string path = os::normal_path(read);
        if (files_.contains(path) || (looks_installed(path) && !is_named(path))) continue;
        os::Fd file = os::open_regular(path);
        if (!file || os::read_extent({file.get(), 0, SELFMAG}) == ELFMAG) continue;
        const os::FileIdentity identity = os::FileIdentity::of(file.get());
        Kept& kept = files_[path] = {std::move(file), identity};
        if (identity.size <= kCopiedAtOnce) copy(kept);
    }
}

void Snapshot::copy(Kept& kept) {
    Store& store = cluster_.rank().store();
    kept.copy = store.make(kept.identity.size, true);
    try {
        os::copy_extent({kept.original.get(), 0, std::min(kept.identity.size, os::file_size(kept.original.get()))},
                        kept.copy->fd());
    } catch (const os::Error& error) {
        if (error.code() != ENODATA) throw os::Error(store.write_failure(error.code()), error.code());
    }
    kept.copy->seal();
    os::set_modified_time(kept.copy->fd(), kept.identity.modified_ns);
}

std::vector<SideFile> Snapshot::copies(uint32_t stage) {
    std::vector<SideFile> all;
    for (auto& [path, kept] : files_) {
        if (!kept.copy) copy(kept);
        const uint64_t size = os::file_size(kept.copy->fd());
        SideFile& file = all.emplace_back(SideFile{stage, path, kept.identity.modified_ns});
        if (size <= kSentWithTheJob) {
            file.content = Span::of(os::read_extent({kept.copy->fd(), 0, size}));
        } else {
            file.content = cluster_.publish(kept.copy, 0, size);
            file.content.file = name_on_this_node(*kept.copy);
        }
    }
    return all;
}

/// File times are too coarse to show a change within one tick, so a copy is compared where there is one.
bool Snapshot::has_changed(const std::string& path, const Kept& kept) {
    const os::Fd now = os::open_regular(path);
    if (!now) return true;
    if (kept.copy) return !same_content(now.get(), kept.copy->fd());
    const os::FileIdentity identity = os::FileIdentity::of(now.get());
    return identity.device != kept.identity.device || identity.inode != kept.identity.inode;
}

Snapshot::Restored Snapshot::restore() const {
    Restored restored;
    for (const auto& [path, kept] : files_) {
        if (!has_changed(path, kept)) continue;
        if (!is_named(path)) {
            restored.lost = path;
            continue;
        }
        // The descriptor stays open until kq-mpi ends, since nothing tells when the command has opened it.
        const int old = os::duplicate(kept.copy ? kept.copy->fd() : kept.original.get()).release();
        if (restored.argv.empty()) restored.argv = command_.argv;
        for (size_t i = 1; i < command_.argv.size(); ++i) {
            const std::optional<size_t> start = naming(command_, command_.argv[i], path);
            if (start) restored.argv[i] = command_.argv[i].substr(0, *start) + path_for_others(old);
        }
    }
    return restored;
}

FileName name_on_this_node(const Blob& blob) {
    return {path_for_others(blob.fd()), os::FileIdentity::of(blob.fd())};
}

/// In each round, every node that has the files passes them to one that hasn't, so no link carries them often.
SideFilesByHost spread_side_files(Cluster& cluster, const std::vector<SideFile>& files) {
    const std::vector<Peer>& peers = cluster.rank().peers();
    SideFilesByHost by_host{{peers[0].host, files}};
    const auto is_large = [](const SideFile& file) { return file.content.blob != 0; };
    const std::vector<int> keepers = keepers_of(peers);
    if (keepers.empty() || std::ranges::none_of(files, is_large)) return by_host;
    const uint64_t errand = cluster.open({}, by_host);
    std::vector<std::string> holders{peers[0].host};
    for (size_t next = 0; next < keepers.size();) {
        std::vector<std::pair<SideFile*, std::future<Result>>> coming;
        for (size_t from = 0, count = holders.size(); from < count && next < keepers.size(); ++from, ++next) {
            std::vector<SideFile>& own = by_host[peers[keepers[next]].host] = by_host[holders[from]];
            holders.push_back(peers[keepers[next]].host);
            for (SideFile& file : own) {
                if (is_large(file))
                    coming.emplace_back(&file, cluster.submit(errand, KeepTask{file}, {keepers[next], true}));
            }
        }
        // A node that couldn't keep a file meets the same trouble with its first piece, and reports it then.
        for (auto& [file, reply] : coming) {
            const Result result = reply.get();
            if (result.verdict == Verdict::Done) file->content = result.output.spans.at(0);
        }
    }
    cluster.close(errand);
    return by_host;
}

}  // namespace kq::exec
