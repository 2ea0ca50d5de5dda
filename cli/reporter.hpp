#pragma once

#include <functional>
#include <string>

#include "cli/journal.hpp"
#include "cli/progress.hpp"

namespace kq::cli {

/// What went wrong, and what to do about it.
std::string words_for(const takeover::DeadEnd& dead_end);

/// Passes what the takeover tells on to the journal, the progress line and the log.
class Reporter final : public takeover::Observer {
public:
    Reporter(Journal& journal, Progress& progress) : journal_(journal), progress_(progress) {}

    /// Kills the script. kq-mpi then ends with this message, if it is the first, and status 125.
    std::function<void(const std::string&)> fail;

    void pipeline_ended(PipelineRecord pipeline) override;
    void loop_ended(const takeover::LoopRecord& loop) override { journal_.add(loop); }
    exec::Job::Recorder recorder() override;
    std::shared_ptr<void> job_started(std::function<JobProgress()> look) override;
    void output_begins() override { progress_.erase(); }
    void redo_begins(const takeover::RedoCause& cause) override;
    void reached(const takeover::DeadEnd& dead_end) override { fail(words_for(dead_end)); }
    void failed(const std::exception& error) override { fail(error.what()); }

private:
    Journal& journal_;
    Progress& progress_;
};

}  // namespace kq::cli
