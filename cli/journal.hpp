#pragma once

#include <mutex>
#include <set>
#include <string>
#include <vector>

#include "cli/options.hpp"
#include "mpi-exec/job.hpp"

namespace kq::cli {

struct StageRecord {
    std::vector<std::string> argv;
    bool parallel = false;
    std::string combiner;
    std::string reason;  ///< why it wasn't parallel
    std::string evidence;
    exec::StageTotals totals;
    bool trust_would_help = false;  ///< `# kq: trust` would lift the reason
};

struct PipelineRecord {
    std::string source;
    int line = 0;
    double seconds = 0;  ///< until its last stage was finished, or released to run as it is
    std::vector<StageRecord> stages;
};

/// The table that --explain prints.
std::string explain(const PipelineRecord& pipeline);

std::string report_json(const std::vector<exec::Peer>& peers, const std::vector<exec::Usage>& usages,
                        const std::vector<PipelineRecord>& pipelines);

/// The Chrome trace format: a process for each rank, and a thread for each slot.
std::string trace_json(const std::vector<exec::Peer>& peers, const std::vector<exec::Event>& events);

/// The slot under which the timeline shows rank 0's planning.
inline constexpr uint32_t kPlannerSlot = 9999;

/// Collects what --explain, --report and --trace ask for, and nothing otherwise. Thread-safe.
class Journal {
public:
    /// Opens the files now, so that a bad name fails before the work and not after it. Throws os::Error.
    explicit Journal(const Options& options);

    void add(PipelineRecord pipeline);
    void add(exec::Event event);
    bool traces() const { return static_cast<bool>(trace_); }

    void close(const std::vector<exec::Peer>& peers, const std::vector<exec::Usage>& usages);

private:
    const bool explains_;
    os::Fd report_;
    os::Fd trace_;
    std::mutex mutex_;
    std::vector<PipelineRecord> pipelines_;
    std::vector<exec::Event> events_;
    std::set<std::string> explained_;
    uint64_t unexplained_ = 0;
};

}  // namespace kq::cli
