#include "mpi-exec/ops/run/run.hpp"

#include <algorithm>
#include <utility>

namespace kq::exec {

AnyQueue& start_node(Job& job, const plan::Run& node, const Inputs& inputs) {
    const auto body = [&job, node, &pieces = inputs[0]->of<Piece>()](OutputQueue& out) {
        RunTaskMaker maker(job, node.first, node.end);
        while (auto piece = pieces.next()) {
            if (piece->size() == 0) {
                out.push(Output{{std::move(*piece)}});
                continue;
            }
            RunTask task = maker.task_for(std::move(*piece));
            task.again = node.again;
            out.push(start_run(job, std::move(task)));
        }
        out.push(run_on_nothing(job, {.first = node.first, .end = node.end, .again = node.again}));
    };
    return job.start<Output>(body, node.pieces_ahead);
}

RunTaskMaker::RunTaskMaker(Job& job, uint32_t first, uint32_t end)
    : job_(job),
      first_(first),
      end_(end),
      context_(job.law(first).priming.head_lines, job.law(first).priming.before_lines, job.law(first).records) {}

RunTask RunTaskMaker::task_for(Piece piece) {
    RunTask task{first_, end_};
    if (piece.overlap) task.overlap = *std::exchange(piece.overlap, nullptr);
    if (job_.law(first_).priming.primed) {
        if (count_ > 0) task.context = context_.lines();
        context_.pass(job_.fetcher().text_of(piece));
    }
    task.input = std::move(piece);
    count_pieces(job_, first_, end_, ++count_);
    return task;
}

Pending<Output> start_run(Job& job, RunTask task) {
    const uint64_t weight = std::max(task.input.weight, task.input.size());
    auto finish = [&job, weight, end = task.end, again = task.again](RunTask::Result result) {
        count_runs(job, result.runs, again);
        result.bytes.weight = weight;
        const bool ran = result.bytes.size() > 0 || (!result.runs.empty() && result.runs.back().stage + 1 == end);
        return Output{std::move(result), ran};
    };
    const Affinity affinity{task.input.home};
    return job.submit(std::move(task), affinity).then(finish);
}

void count_runs(Job& job, const std::vector<StageRun>& runs, bool again) {
    for (const StageRun& run : runs) {
        job.count(run.stage, [&](StageTotals& totals) {
            totals.input_bytes += again ? 0 : run.input_bytes;
            totals.output_bytes += run.output_bytes;
            totals.seconds += run.cpu_seconds;
            if (totals.status != 0) totals.status = run.status;
        });
    }
}

void count_pieces(Job& job, uint32_t first, uint32_t end, uint64_t pieces) {
    for (uint32_t stage = first; stage < end; ++stage) {
        job.count(stage, [&](StageTotals& totals) { totals.pieces = std::max(totals.pieces, pieces); });
    }
}

std::optional<RunTask> task_on_nothing(const Job& job, RunTask model) {
    const std::vector<StageTotals> totals = job.totals();
    while (model.first < model.end && (totals[model.first].status || job.plan().stages[model.first].copies())) {
        ++model.first;
    }
    model.even_if_empty = true;
    return model.first == model.end ? std::nullopt : std::optional(std::move(model));
}

Pending<Output> run_on_nothing(Job& job, RunTask model) {
    return Pending<Output>::made_by([&job, model = std::move(model)] {
        std::optional<RunTask> task = task_on_nothing(job, model);
        return task ? start_run(job, std::move(*task)).get() : Output{};
    });
}

}  // namespace kq::exec
