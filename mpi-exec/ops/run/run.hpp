#pragma once

#include <optional>
#include <vector>

#include "mpi-exec/job.hpp"
#include "mpi-exec/ops/run/task.hpp"
#include "split/context.hpp"

namespace kq::exec {

/// What the stages made of one piece.
struct Output : RunTask::Result {
    bool ran = false;  ///< false: nothing reached the last stage, so this is no output of it
};
using OutputQueue = Queue<Output>;

AnyQueue& start_node(Job& job, const plan::Run& node, const Inputs& inputs);

/// Makes the task for each piece of a stream, with the context that the first stage needs.
class RunTaskMaker {
public:
    /// The pieces count as those of stages [first, end).
    RunTaskMaker(Job& job, uint32_t first, uint32_t end);
    /// Call it for each piece that isn't empty, in order.
    RunTask task_for(Piece piece);

private:
    Job& job_;
    uint32_t first_;
    uint32_t end_;
    split::Context context_;
    uint64_t count_ = 0;
};

/// Submits the task where its input lies, and adds what its stages did to the job's totals.
Pending<Output> start_run(Job& job, RunTask task);
void count_runs(Job& job, const std::vector<StageRun>& runs, bool again);
void count_pieces(Job& job, uint32_t first, uint32_t end, uint64_t pieces);

/// A stage that no piece has reached must still run once, on nothing: `wc -l` then prints 0. This is the task for those
/// of the model's stages, if there are any. Call it once all of their other results have been got.
std::optional<RunTask> task_on_nothing(const Job& job, RunTask model);
/// The last item of a stream of outputs, which does so when it is asked for.
Pending<Output> run_on_nothing(Job& job, RunTask model);

}  // namespace kq::exec
