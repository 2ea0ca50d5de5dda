#include "mpi-exec/rank/local_job.hpp"

#include <unistd.h>

namespace kq::exec {

os::Command LocalJob::localize(uint32_t index, std::vector<os::Fd>& files) const {
    os::Command command = stage(index).filter;
    if (!foreign()) return command;
    // If it matters, the files that the command reads from here won't match rank 0's.
    if (access(command.directory.c_str(), X_OK) != 0) command.directory = "/";
    for (const SideFile& side : stage(index).side_files) {
        std::string& word = command.argv.at(side.argument);
        const bool moved = command.directory != stage(index).filter.directory;
        if (!moved && os::content_digest(os::resolve(command.directory, word.substr(side.name_at))) == side.digest)
            continue;
        word = word.substr(0, side.name_at) + "/dev/fd/" + std::to_string(3 + files.size());
        files.push_back(os::memory_file(side.content));
    }
    return command;
}

void LocalJob::stamp(const os::Command& command, const std::vector<std::string>& files_read,
                     std::vector<Stamp>& stamps) const {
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
    for (const std::string& path : files_read) add(path);
}

}  // namespace kq::exec
