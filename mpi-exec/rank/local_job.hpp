#pragma once

#include <atomic>
#include <string>
#include <vector>

#include "mpi-exec/message.hpp"
#include "os/fd.hpp"

namespace kq::exec {

/// What one rank knows of a job. Its slots share it.
class LocalJob {
public:
    explicit LocalJob(OpenJob opened) : opened_(std::move(opened)) {}

    const StageSpec& stage(uint32_t index) const { return opened_.stages.at(index); }

    /// The stage's command as this rank can run it: a side file that is missing or different here is replaced by
    /// rank 0's, through a descriptor that is added to `files`.
    os::Command localize(uint32_t index, std::vector<os::Fd>& files) const;

    /// Stamps the files that a command read, for rank 0 to compare with its own. Nothing if they are rank 0's.
    void stamp(const os::Command& command, const std::vector<std::string>& files_read,
               std::vector<Stamp>& stamps) const;

    bool foreign() const { return opened_.foreign; }

    std::atomic<bool> cancelled = false;
    os::Fd output;  ///< set by a ShareTask, before any WriteTask is sent

private:
    OpenJob opened_;
};

}  // namespace kq::exec
