// `sort -o f f` may replace its own input, and a serial redo would need that again. So where the file may be input, the
// result is made in scratch, and copied over the file once the job is done. The file keeps its inode, as under sort.

#include "takeover/output_files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>

#include "os/error.hpp"
#include "os/shared_storage.hpp"

namespace kq::takeover {
namespace {

/// Asking umask() would change it for a moment, for all threads.
uint32_t own_umask() {
    const std::string status = os::read_file("/proc/self/status").value_or("");
    const size_t at = status.find("Umask:");
    return at == std::string::npos ? 0777 : std::stoul(status.substr(at + 6), nullptr, 8);
}

/// Creates the file if it is missing, and changes nothing else. Empty unless it is a regular file.
os::Fd open_for(const os::Command& command, const std::string& name, bool appends) {
    const std::string path = os::resolve(command.directory, name);
    struct stat facts {};
    const bool exists = stat(path.c_str(), &facts) == 0;
    // A name under /dev or /proc may mean another file to the command than to us.
    const bool is_ordinary = exists ? split::StoredFile::at(command.directory, name).has_value()
                                    : (own_umask() & ~command.umask & 0666) == 0;
    if (name.empty() || name == "-" || !is_ordinary) return {};
    return os::Fd(
        ::open(path.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC | (appends ? O_APPEND : 0), 0666 & ~command.umask));
}

}  // namespace

Reason OutputFiles::open(Services& services, HeldStages stages, const OpenedInput& input) {
    std::vector<os::FileIdentity> written{os::FileIdentity::of(stages.back().stand_in.output())};
    for (uint32_t stage = 0; stage < stages.size(); ++stage) {
        const synth::Inspection::Outputs& outputs = stages[stage].inspection.outputs;
        for (const std::string& name : outputs.names) {
            os::Fd file = open_for(stages[stage].stand_in.command(), name, outputs.appends);
            if (!file) return {Obstacle::OutputNotOpened, name};
            const os::FileIdentity identity = os::FileIdentity::of(file.get());
            const auto is_it = [&](const os::FileIdentity& other) { return other.is_file_of(identity); };
            if (std::ranges::any_of(written, is_it)) return {Obstacle::OutputNotOpened, name};
            written.push_back(identity);
            const bool is_input = input.source->includes(file.get());
            if (outputs.also_prints) {
                if (is_input) return Obstacle::ReadsOwnOutput;
                copies_.push_back({stage, std::move(file), outputs.appends});
                continue;
            }
            result_ = std::move(file);
            const bool may_be_input = is_input || (input.stream() != nullptr && identity.size > 0);
            if (may_be_input) draft_ = services.cluster.rank().store().make_in_scratch();
        }
    }
    for (const Copy& copy : copies_) {
        if (!copy.appends && ftruncate(copy.file.get(), 0) != 0) {
            return {Obstacle::OutputNotOpened, os::path_behind(copy.file.get())};
        }
    }
    return {};
}

exec::Outlet& OutputFiles::attach(exec::Job& job, const HeldStage& last, bool verifies) {
    const auto& write = std::get<plan::Write>(job.plan().graph.nodes.back().operation);
    for (const Copy& copy : copies_) {
        const exec::Outlet::Manner manner{.copy = static_cast<uint32_t>(outlets_.size() + 1)};
        job.copies.emplace(copy.stage, &outlets_.emplace_back(job, write, copy.file.get(), manner));
    }
    if (draft_) return outlets_.emplace_back(job, plan::Write{}, draft_->fd(), exec::Outlet::Manner{});
    if (result_) return outlets_.emplace_back(job, write, result_.get(), exec::Outlet::Manner{.replaces = true});
    const exec::Outlet::Manner manner{last.stand_in.errors_join_output(), verifies};
    return outlets_.emplace_back(job, write, last.stand_in.output(), manner);
}

void OutputFiles::commit() {
    if (draft_) {
        const uint64_t size = os::file_size(draft_->fd());
        try {
            // The room is claimed first, so that a full disk leaves the old content whole.
            const bool is_full = size > 0 &&
                                 fallocate(result_.get(), FALLOC_FL_KEEP_SIZE, 0, static_cast<off_t>(size)) != 0 &&
                                 (errno == ENOSPC || errno == EDQUOT);
            if (is_full) os::throw_errno("no room");
            os::copy_extent({draft_->fd(), 0, size}, result_.get(), 0);
            if (ftruncate(result_.get(), static_cast<off_t>(size)) != 0) os::throw_errno("can't cut");
            os::check_close(result_.get());
        } catch (const os::Error& error) {
            os::throw_errno("can't write " + os::path_behind(result_.get()), error.code());
        }
    }
    copies_.clear();
    result_.reset();
}

void OutputFiles::take_back() {
    for (size_t i = 0; i < copies_.size(); ++i) {
        if (outlets_[i].take_back() || !copies_[i].appends) continue;
        throw os::Error("can't take back what was appended to " + os::path_behind(copies_[i].file.get()) +
                        ", since something else has written to it; put `# kq: serial` above the line");
    }
    copies_.clear();
}

}  // namespace kq::takeover
