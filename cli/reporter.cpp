#include "cli/reporter.hpp"

#include <fmt/core.h>

#include "cli/size.hpp"
#include "cli/words.hpp"
#include "os/log.hpp"

namespace kq::cli {
namespace {

std::string clause_for(const takeover::RedoCause& cause) {
    return cause.reason ? cause.command + ' ' + words_for(cause.reason) : "--verify was given";
}

/// It ends where the advice to mark the line follows.
std::string trouble_in(const takeover::DeadEnd& end) {
    using Kind = takeover::DeadEnd::Kind;
    const std::string cause = clause_for(end.cause);
    switch (end.kind) {
        case Kind::OperandReplaced:
            return fmt::format(
                "{}, but {} has been removed or replaced, so a serial run can't read it; redirect it with <, or", cause,
                end.subject);
        case Kind::SideFileChanged:
            return fmt::format("{}, but {} has changed since {} began, so a serial run would read something else;",
                               cause, end.subject, end.reader);
        case Kind::StreamNotKept:
            return fmt::format(
                "{}, and the {} read so far were too much to keep for a serial run; raise --keep-input, or", cause,
                print_size(end.bytes));
        case Kind::Contradicted:
            return fmt::format("{}, and the serial run contradicts the {} that had been written;", cause,
                               print_size(end.bytes));
        case Kind::GuessDiffers:
            return fmt::format("--verify: `{}` gave another result ahead of bash than in its turn;", end.subject);
        case Kind::OutputDiffers:
        case Kind::StatusDiffers: break;
    }
    return fmt::format("--verify: the parallel and the serial run of `{}` differ in their {};", end.subject,
                       end.kind == Kind::StatusDiffers ? "exit status" : "output");
}

}  // namespace

std::string words_for(const takeover::DeadEnd& dead_end) {
    return fmt::format("line {}: {} put `# kq: serial` above the line", dead_end.cause.line, trouble_in(dead_end));
}

void Reporter::pipeline_ended(PipelineRecord pipeline) {
    for (const StageRecord& stage : pipeline.stages) {
        log::debug("line {}: {}: {}", pipeline.line, stage.argv[0], stage.parallel ? stage.combiner : words_for(stage));
    }
    journal_.add(std::move(pipeline));
}

exec::Job::Recorder Reporter::recorder() {
    if (!journal_.traces()) return {};
    return [this](exec::Event event) { journal_.add(std::move(event)); };
}

std::shared_ptr<void> Reporter::job_started(std::function<JobProgress()> look) {
    return std::make_shared<Progress::Entry>(progress_, std::move(look));
}

void Reporter::redo_begins(const takeover::RedoCause& cause) {
    log::info("line {}: running serially, because {}", cause.line, clause_for(cause));
}

}  // namespace kq::cli
