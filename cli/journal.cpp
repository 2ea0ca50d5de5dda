#include "cli/journal.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <algorithm>

#include "cli/words.hpp"
#include "os/error.hpp"

namespace kq::cli {
namespace {

os::Fd create(const std::string& path, const char* option) {
    if (path.empty()) return {};
    os::Fd file(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666));
    if (!file) os::throw_errno(fmt::format("can't write {} {}", option, path));
    return file;
}

/// Equal for the rounds of a loop that went the same way.
std::string outcome_of(const PipelineRecord& pipeline) {
    std::string outcome = fmt::format("{}:{}", pipeline.source, pipeline.line);
    for (const StageRecord& stage : pipeline.stages) {
        outcome += '\n' + stage.argv[0] + stage.combiner + words_for(stage.reason.without_data());
    }
    return outcome;
}

}  // namespace

std::string words_for(const StageRecord& stage) {
    std::string why = words_for(stage.reason);
    if (!stage.redone_for) return why;
    return fmt::format("was redone serially, because {} {}", stage.redone_for->empty() ? "it" : *stage.redone_for, why);
}

Journal::Journal(const Options& options)
    : explains_(options.explain),
      report_(create(options.report, "--report")),
      trace_(create(options.trace, "--trace")) {}

void Journal::add(PipelineRecord pipeline) {
    const os::Lock lock(mutex_);
    if (explains_ && !pipeline.stages.front().ahead) {
        if (explained_.insert(outcome_of(pipeline)).second) {
            fputs(explain(pipeline).c_str(), stderr);
        } else {
            ++unexplained_[{pipeline.source, pipeline.line}];
        }
    }
    if (report_) pipelines_.push_back(std::move(pipeline));
}

void Journal::add(const takeover::LoopRecord& loop) {
    const os::Lock lock(mutex_);
    if (!explains_) return;
    fputs(explain(loop).c_str(), stderr);
    has_explained_loop_ = true;
    unexplained_.erase({loop.source, loop.line});
}

void Journal::add(exec::Event event) {
    const os::Lock lock(mutex_);
    if (trace_) events_.push_back(std::move(event));
}

void Journal::close(const std::vector<exec::Peer>& peers, const std::vector<exec::Usage>& usages) {
    const os::Lock lock(mutex_);
    if (explains_ && explained_.empty() && !has_explained_loop_) {
        fputs("kq-mpi: nothing ran in parallel: no command had an input as large as --min-input\n", stderr);
    }
    for (const auto& [place, count] : unexplained_) {
        const auto& [source, line] = place;
        fputs(fmt::format("kq-mpi: {}{}line {}: {} more like the above\n", source, source.empty() ? "" : ": ", line,
                          count)
                  .c_str(),
              stderr);
    }
    try {
        if (report_) os::write_all(report_.get(), report_json(peers, usages, pipelines_));
        if (trace_) os::write_all(trace_.get(), trace_json(peers, events_));
    } catch (const os::Error& error) {
        os::throw_errno("can't write the file of --report or --trace", error.code());
    }
}

}  // namespace kq::cli
