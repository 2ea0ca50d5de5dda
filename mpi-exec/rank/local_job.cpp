#include "mpi-exec/rank/local_job.hpp"

#include <unistd.h>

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
        const std::lock_guard lock(fetching_);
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
        const std::lock_guard lock(priming_);
        const auto known = primed_.find(index);
        if (known != primed_.end() && known->second.first == context) return known->second.second;
    }
    std::string printed = run();
    const std::lock_guard lock(priming_);
    primed_[index] = {context, printed};
    return printed;
}

void LocalJob::stamp(const os::Command& command, const std::vector<std::string>& files_read,
                     const std::vector<os::Substitute>& substitutes, std::vector<Stamp>& stamps) const {
    if (!foreign()) return;
    const auto add = [&](const std::string& path) {
        // The loader's index differs between hosts whatever is installed; the libraries themselves are compared.
        if (path == "/etc/ld.so.cache") return;
        // Rank 0 looks a relative name up in the job's own directory, which this rank may not have.
        const std::string inside = os::resolve(command.directory, "");
        const bool moved = command.directory != opened_.stages.front().filter.directory;
        const uint64_t digest = os::content_digest(path);
        stamps.push_back({path, digest});
        if (moved && digest == 0)
            stamps.push_back({os::resolve(opened_.stages.front().filter.directory, path.substr(inside.size())), 0});
    };
    add(os::resolve(command.directory, command.program));
    const os::Substitutes shown(substitutes);
    for (const std::string& path : files_read) {
        if (shown.find(path) < 0) add(path);
    }
}

}  // namespace kq::exec
