#include "mpi-exec/flow/segment.hpp"

#include <algorithm>
#include <span>

#include "mpi-exec/flow/tree.hpp"
#include "split/context.hpp"

namespace kq::exec {
namespace {

using combine::Flow;

Parcel run_again(Job& job, RunTask task, const std::vector<Result>& parts) {
    for (const Result& part : parts) task.input.append(part.output);
    task.even_if_empty = task.input.size() == 0;
    task.again = true;
    const Placement placement{task.input.home};
    return job.submit(std::move(task), placement);
}

Parcel reduce(Job& job, uint32_t stage, const std::vector<Result>& parts) {
    ReduceTask task{stage};
    for (const Result& part : parts) {
        task.outputs.push_back(part.output);
        task.input_lines.push_back(part.lines);
    }
    return job.submit(std::move(task), {parts[0].output.home});
}

void join_up_a_tree(Outputs& outputs, Tree::Join join, Belt& out) {
    Tree tree(std::move(join));
    while (auto output = outputs.next()) {
        if (output->ran) tree.add(std::move(output->result));
    }
    for (Result& root : tree.finish(1)) out.push(std::move(root.output));
}

bool only_copies(const plan::Plan& plan, const plan::Segment& segment) {
    return std::ranges::all_of(std::span(plan.stages).subspan(segment.first, segment.last + 1 - segment.first),
                               &plan::Stage::copies);
}

/// Whether a folded sort can hand the next stage each distinct line once.
bool takes_counts(const plan::Plan& plan, size_t sorter) {
    if (plan.stages[sorter].repeats != combine::Repeats::Copied || sorter + 1 == plan.stages.size()) return false;
    const plan::Stage& next = plan.stages[sorter + 1];
    return next.repeats == combine::Repeats::Counted || next.repeats == combine::Repeats::Squeezed;
}

}  // namespace

Belt& run_plan(Job& job, Belt& input, uint64_t bytes, bool reader_may_leave) {
    const plan::Plan& plan = job.plan();
    Belt* stream = &input;
    for (auto segment = plan.segments.begin(); segment != plan.segments.end(); ++segment) {
        if (only_copies(plan, *segment)) continue;
        const plan::PieceSizes sizes =
            plan::piece_sizes(plan, *segment, plan.bytes_into(segment->first, bytes), reader_may_leave, job.options());
        if (segment->method == plan::Method::Fold) {
            const plan::Segment& folded = *segment;
            const auto next = takes_counts(plan, folded.last) ? std::optional(*++segment) : std::nullopt;
            stream = &fold(job, folded, next, *stream, sizes);
        } else {
            const bool follows_unordered = segment->first > 0 && job.law(segment->first - 1).unordered;
            stream = &run_segment(job, *segment, *stream, sizes, {.unordered = follows_unordered});
        }
    }
    return *stream;
}

Belt& run_segment(Job& job, const plan::Segment& segment, Belt& input, plan::PieceSizes sizes, InputKind kind) {
    const auto model = [segment, kind] {
        RunTask task = task_for(segment.first, segment.last + 1);
        task.again = kind.folded;
        return task;
    };
    Belt& runs = run_each(job, segment, cut(job, segment, input, sizes), model);
    return job.start(
        [&job, &runs, segment, model, kind](Belt& out) {
            Outputs outputs(job, runs, model());
            combine_outputs(job, segment, outputs, kind.unordered, out);
        },
        // Pieces that are only passed on have their memory already; the belt of runs is what keeps the slots busy.
        combine::flow_of(job.law(segment.last).combiner) == Flow::Concat ? 1 : 0);
}

Belt& run_each(Job& job, const plan::Segment& segment, Belt& pieces, std::function<RunTask()> model) {
    return job.start([&job, &pieces, segment, model = std::move(model)](Belt& out) {
        const combine::Priming& priming = job.law(segment.first).priming;
        split::Context context(priming.head_lines, priming.before_lines, job.law(segment.first).records);
        uint64_t count = 0;
        while (auto piece = pieces.next()) {
            if (piece->size() == 0) {
                out.push(std::move(*piece));
                continue;
            }
            RunTask task = model();
            if (piece->overlap) task.overlap = *std::exchange(piece->overlap, nullptr);
            task.input = *piece;
            task.primed = priming.primed && count > 0;
            task.context = context.lines();
            Parcel parcel = job.submit(std::move(task), {piece->home}, *piece);
            job.count_pieces(segment.first, segment.last, ++count);
            if (priming.primed) context.pass(job.courier().text_of(*piece));
            out.push(std::move(parcel));
        }
    });
}

std::optional<Output> Outputs::next() {
    std::optional<Parcel> parcel = runs_.pop();
    if (!parcel) {
        const std::vector<StageTotals> totals = job_.totals();
        RunTask task = model_;
        while (task.first < task.end && (totals[task.first].status || job_.plan().stages[task.first].copies)) {
            ++task.first;
        }
        if (task.first == task.end) return std::nullopt;
        task.even_if_empty = true;
        parcel = job_.submit(std::move(task));
    }
    Output output{parcel->open(), std::get<RunTask>(parcel->task())};
    const std::vector<StageRun>& runs = output.result.runs;
    output.ran = output.result.output.size() > 0 || (!runs.empty() && runs.back().stage + 1 == model_.end);
    return output;
}

void combine_outputs(Job& job, const plan::Segment& segment, Outputs& outputs, bool refuse_ties, Belt& out) {
    const auto stage = static_cast<uint32_t>(segment.last);
    const bool selects = segment.method == plan::Method::Select;
    const auto rerun = [&](const std::vector<Result>& parts) {
        return run_again(job, task_for(selects ? stage - 1 : stage, stage + 1), parts);
    };
    switch (selects ? Flow::Rerun : combine::flow_of(job.law(stage).combiner)) {
        case Flow::Concat:
            while (auto output = outputs.next()) out.push(std::move(output->result.output));
            return;
        case Flow::Reversed: return reverse(outputs, out);
        case Flow::Stitch: return stitch(job, stage, outputs, out);
        case Flow::Shift: return shift(job, stage, outputs, out);
        case Flow::Merge: return merge(job, stage, outputs, refuse_ties, out);
        case Flow::Rerun: return join_up_a_tree(outputs, rerun, out);
        case Flow::Reduce:
            return join_up_a_tree(
                outputs, [&](const std::vector<Result>& parts) { return reduce(job, stage, parts); }, out);
    }
}

}  // namespace kq::exec
