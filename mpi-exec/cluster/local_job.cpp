#include "mpi-exec/cluster/local_job.hpp"

#include <unistd.h>

#include "os/known_digests.hpp"

namespace kq::exec {

os::Command LocalJob::localize(uint32_t index) const {
    os::Command command = stage(index).filter;
    // If it matters, the files that the command reads from here won't match rank 0's.
    if (foreign() && access(command.directory.c_str(), X_OK) != 0) command.directory = std::string("/");
    return command;
}

std::vector<os::Substitute> LocalJob::side_files(uint32_t index, const os::Command& command,
                                                 const std::function<BlobPtr(const SideFile&)>& fetch) {
    const std::string folder = os::normal_path(stage(index).filter.directory) + "/";
    const bool moved = command.directory != stage(index).filter.directory;
    std::vector<os::Substitute> substitutes;
    for (const SideFile& file : opened_.side_files) {
        if (file.stage != index) continue;
        const os::Lock lock(fetching_);
        BlobPtr& blob = fetched_[&file];
        if (!blob) blob = fetch(file);
        substitutes.push_back({file.path, blob->fd()});
        if (moved && file.path.starts_with(folder))
            substitutes.push_back({file.path.substr(folder.size() - 1), blob->fd()});
    }
    return substitutes;
}

std::string LocalJob::output_for(uint32_t index, const std::string& context, const std::function<std::string()>& run) {
    {
        const os::Lock lock(priming_);
        const auto known = primed_.find(index);
        if (known != primed_.end() && known->second.first == context) return known->second.second;
    }
    std::string printed = run();
    const os::Lock lock(priming_);
    primed_[index] = {context, printed};
    return printed;
}

/// A network file system's client may go on finding a replaced file for a while. If the digest is of the new one, so is
/// every later run; that isn't so for an earlier run.
void LocalJob::note_program(const os::Command& command) {
    if (foreign()) digest_once(command, os::resolve(command.directory, command.program));
}

void LocalJob::note_files(const os::Command& command, const std::vector<std::string>& files_read,
                          const std::vector<os::Substitute>& substitutes) {
    if (!foreign()) return;
    const os::Substitutes shown(substitutes);
    for (const std::string& path : files_read) {
        // The loader's index differs between hosts whatever is installed; the libraries themselves are compared.
        if (!shown.covers(path) && path != "/etc/ld.so.cache") digest_once(command, path);
    }
}

void LocalJob::digest_once(const os::Command& command, const std::string& path) {
    const os::Lock lock(digesting_);
    if (digested_.contains(path)) return;
    const uint64_t digest = os::content_digest(path);
    digested_.insert(path);
    unsent_.push_back({path, digest});
    // Rank 0 looks a relative name up in the job's own directory, which this rank may not have.
    const std::string& wanted = opened_.stages.front().filter.directory;
    if (command.directory != wanted && digest == 0) {
        unsent_.push_back({os::resolve(wanted, path.substr(os::resolve(command.directory, "").size())), 0});
    }
}

void LocalJob::set_output(uint32_t index, os::Fd file) {
    const os::Lock lock(writing_);
    outputs_[index] = std::move(file);
}

int LocalJob::output(uint32_t index) {
    const os::Lock lock(writing_);
    return outputs_[index].get();
}

void LocalJob::send_new_digests(const std::function<void(std::vector<FileDigest>)>& send) {
    const os::Lock lock(digesting_);
    send(std::exchange(unsent_, {}));
}

}  // namespace kq::exec
