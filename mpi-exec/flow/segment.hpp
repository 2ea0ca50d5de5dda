#pragma once

#include <functional>

#include "mpi-exec/job.hpp"
#include "plan/pieces.hpp"

/// The threads on rank 0 that steer a job. They see where bytes are and what stands at the seams, seldom the bytes.
namespace kq::exec {

/// Runs the whole plan on a stream of bytes. `bytes` is its size, or 0 if that isn't known.
Belt& run_plan(Job& job, Belt& input, uint64_t bytes, bool reader_may_leave);

struct InputKind {
    bool unordered = false;  ///< not in stream order, which mustn't show
    bool folded = false;     ///< the distinct lines of an input that has been counted already
};

/// Runs a segment whose method is Combine or Select, and returns its combined output.
Belt& run_segment(Job& job, const plan::Segment& segment, Belt& input, plan::PieceSizes sizes, InputKind kind = {});

/// Cuts a stream into pieces of whole lines, or of whole records if the segment needs them, and audits the seams.
Belt& cut(Job& job, const plan::Segment& segment, Belt& input, plan::PieceSizes sizes);

/// Passes the pieces on once the segment's laws have held at their seams, which it may have to move.
Belt& audit(Job& job, const plan::Segment& segment, Belt& pieces);

/// Starts a task for each piece. `model` says which stages it runs.
Belt& run_each(Job& job, const plan::Segment& segment, Belt& pieces, std::function<RunTask()> model);

inline RunTask task_for(size_t first, size_t end) {
    return {.first = static_cast<uint32_t>(first), .end = static_cast<uint32_t>(end)};
}

struct Output {
    Result result;
    RunTask task;
    bool ran = false;  ///< false: nothing reached the last stage, so this is no output of it
};

/// The results of run_each(), in order. If a stage got no input at all, they end with one run on nothing.
class Outputs {
public:
    Outputs(Job& job, Belt& runs, RunTask model) : job_(job), runs_(runs), model_(std::move(model)) {}

    std::optional<Output> next();

private:
    Job& job_;
    Belt& runs_;
    RunTask model_;
};

/// Joins a segment's outputs by its combiner.
void combine_outputs(Job& job, const plan::Segment& segment, Outputs& outputs, bool refuse_ties, Belt& out);

void reverse(Outputs& outputs, Belt& out);
void stitch(Job& job, uint32_t stage, Outputs& outputs, Belt& out);
void shift(Job& job, uint32_t stage, Outputs& outputs, Belt& out);
void merge(Job& job, uint32_t stage, Outputs& outputs, bool refuse_ties, Belt& out);

/// Runs a segment whose method is Fold, and with it `next`, a stage that only counts or drops neighbouring repeats.
Belt& fold(Job& job, const plan::Segment& segment, std::optional<plan::Segment> next, Belt& input,
           plan::PieceSizes sizes);

}  // namespace kq::exec
