#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <string>
#include <unordered_set>
#include <vector>

#include "mpi-exec/cluster/message.hpp"
#include "mpi-exec/cluster/store.hpp"
#include "os/mutex.hpp"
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

    /// These take digests of what a command is about to execute, and of the files that it has read, for rank 0 to
    /// compare with its own. Each path is digested once a job, and none on a rank whose files are rank 0's.
    void note_program(const os::Command& command);
    void note_files(const os::Command& command, const std::vector<std::string>& files_read,
                    const std::vector<os::Substitute>& substitutes);

    /// Calls `send` with the digests that haven't been sent. One call ends before the next begins, so no slot's result
    /// can overtake a digest that it depends on.
    void send_new_digests(const std::function<void(std::vector<FileDigest>)>& send);

    /// What the stage prints for a context alone. `run` is called unless the last call had the same context.
    std::string output_for(uint32_t index, const std::string& context, const std::function<std::string()>& run);

    /// The files that the job writes. Each is set by a ShareTask, before any WriteTask is sent.
    void set_output(uint32_t index, os::Fd file);
    int output(uint32_t index);

    bool foreign() const { return opened_.foreign; }

    void cancel() { interrupted = cancelled = true; }

    std::atomic<bool> cancelled = false;
    std::atomic<bool> interrupted = false;  ///< it is cancelled, or memory is short

private:
    void digest_once(const os::Command& command, const std::string& path);

    OpenJob opened_;

    os::Mutex digesting_;
    std::unordered_set<std::string> digested_ KQ_GUARDED_BY(digesting_);
    std::vector<FileDigest> unsent_ KQ_GUARDED_BY(digesting_);
    os::Mutex fetching_;
    std::map<const SideFile*, BlobPtr> fetched_ KQ_GUARDED_BY(fetching_);
    os::Mutex writing_;
    std::map<uint32_t, os::Fd> outputs_ KQ_GUARDED_BY(writing_);
    os::Mutex priming_;
    /// For each stage, its last context and the output for that.
    std::map<uint32_t, std::pair<std::string, std::string>> primed_ KQ_GUARDED_BY(priming_);
};

}  // namespace kq::exec
