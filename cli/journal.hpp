#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "cli/options.hpp"
#include "os/mutex.hpp"
#include "takeover/observer.hpp"

namespace kq::cli {

using takeover::PipelineRecord;
using takeover::StageRecord;

/// Why the stage wasn't parallel, in words that follow its name. Empty if it was.
std::string words_for(const StageRecord& stage);

/// The table that --explain prints.
std::string explain(const PipelineRecord& pipeline);

/// Its row for all turns of a pipeline in a loop.
std::string explain(const takeover::LoopRecord& loop);

std::string report_json(const std::vector<exec::Peer>& peers, const std::vector<exec::Usage>& usages,
                        const std::vector<PipelineRecord>& pipelines);

/// The Chrome trace format: a process for each rank, and a thread for each slot.
std::string trace_json(const std::vector<exec::Peer>& peers, const std::vector<exec::Event>& events);

/// Collects what --explain, --report and --trace ask for, and nothing otherwise. Thread-safe.
class Journal {
public:
    /// Opens the files now, so that a bad name fails before the work and not after it. Throws os::Error.
    explicit Journal(const Options& options);

    void add(PipelineRecord pipeline);
    void add(const takeover::LoopRecord& loop);
    void add(exec::Event event);
    bool traces() const { return static_cast<bool>(trace_); }

    void close(const std::vector<exec::Peer>& peers, const std::vector<exec::Usage>& usages);

private:
    const bool explains_;
    os::Fd report_;
    os::Fd trace_;
    os::Mutex mutex_;
    std::vector<PipelineRecord> pipelines_ KQ_GUARDED_BY(mutex_);
    std::vector<exec::Event> events_ KQ_GUARDED_BY(mutex_);
    std::set<std::string> explained_ KQ_GUARDED_BY(mutex_);
    std::map<std::pair<std::string, int>, uint64_t> unexplained_ KQ_GUARDED_BY(mutex_);  // by source and line
    bool has_explained_loop_ KQ_GUARDED_BY(mutex_) = false;
};

}  // namespace kq::cli
