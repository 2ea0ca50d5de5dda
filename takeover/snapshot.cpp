#include "takeover/snapshot.hpp"

#include <elf.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "mpi-exec/ops/spread.hpp"
#include "os/error.hpp"
#include "os/substitutes.hpp"
#include "synth/operands.hpp"

namespace kq::takeover {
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

/// Where in the word the path is named, if it is.
std::optional<size_t> naming(const os::Command& command, const std::string& word, const std::string& path) {
    if (word.find(std::string_view(path).substr(path.rfind('/') + 1)) == std::string::npos) return std::nullopt;
    for (size_t start = 0; start < word.size(); ++start) {
        if (!synth::may_start_name(word, start)) continue;
        if (os::normal_path(os::resolve(command.directory, word.substr(start))) == path) return start;
    }
    return std::nullopt;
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
    exec::Store& store = cluster_.rank().store();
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

std::vector<exec::SideFile> Snapshot::copies(uint32_t stage) {
    std::vector<exec::SideFile> all;
    for (auto& [path, kept] : files_) {
        if (!kept.copy) copy(kept);
        const uint64_t size = os::file_size(kept.copy->fd());
        exec::SideFile& file = all.emplace_back(exec::SideFile{stage, path, kept.identity.modified_ns});
        if (size <= kSentWithTheJob) {
            file.content = exec::Span::of(os::read_extent({kept.copy->fd(), 0, size}));
        } else {
            file.content = cluster_.publish(kept.copy, 0, size);
            file.content.file = exec::name_on_this_node(*kept.copy);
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
            if (start) restored.argv[i] = command_.argv[i].substr(0, *start) + exec::path_for_others(old);
        }
    }
    return restored;
}

}  // namespace kq::takeover
