#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <string>
#include <vector>

#include "mpi-exec/message.hpp"
#include "mpi-exec/rank/store.hpp"
#include "os/substitutes.hpp"

namespace kq::exec {

/// What one rank knows of a job. Its slots share it.
class LocalJob {
public:
    explicit LocalJob(OpenJob opened) : opened_(std::move(opened)) {}

    const StageSpec& stage(uint32_t index) const { return opened_.stages.at(index); }

    /// The stage's command as this rank can run it.
    os::Command localize(uint32_t index) const;

    /// Its side files, for `command` to find. `fetch` is called once for each file, and gives a blob with just that.
    std::vector<os::Substitute> side_files(uint32_t index, const os::Command& command,
                                           const std::function<BlobPtr(const SideFile&)>& fetch);

    /// Stamps the files that a command read, for rank 0 to compare with its own. Nothing if they are rank 0's.
    void stamp(const os::Command& command, const std::vector<std::string>& files_read,
               const std::vector<os::Substitute>& substitutes, std::vector<Stamp>& stamps) const;

    /// What the stage prints for a context alone. `run` is called unless the last call had the same context.
    std::string output_for(uint32_t index, const std::string& context, const std::function<std::string()>& run);

    bool foreign() const { return opened_.foreign; }

    void cancel() { interrupted = cancelled = true; }

    std::atomic<bool> cancelled = false;
    std::atomic<bool> interrupted = false;  ///< it is cancelled, or memory is short
    os::Fd output;                          ///< set by a ShareTask, before any WriteTask is sent

private:
    OpenJob opened_;

    std::mutex fetching_;
    std::map<const SideFile*, BlobPtr> fetched_;  // guarded by fetching_

    std::mutex priming_;
    std::map<uint32_t, std::pair<std::string, std::string>> primed_;  // guarded by priming_; a context and its output
};

}  // namespace kq::exec
