// Folding lets a stage see each distinct line once. For `sort | uniq -c` on a billion words of which a million differ:
//
//   1. Each slot counts the equal lines of its piece, and the counts are gathered into one table on rank 0.
//   2. The user's `sort` runs on the million distinct lines.
//   3. The user's `uniq -c` runs on those, and each 1 that it prints is replaced by the line's count.
//
// A stage that ignores repeats, such as `sort -u`, is done after step 2. With no stage behind it that counts or drops
// repeats, step 3 writes each line as often as it was counted. Three things can go wrong, and none needs a serial run:
//
//   - Too many lines are distinct, in step 1. Folding is given up: the pieces so far are run again, through the folded
//     stage too, as the rest are. Their outputs are then combined as if there had been no fold.
//   - Distinct lines tie in step 2, so their order in the input would show. Folding is given up in the same way.
//   - The next stage joins distinct lines in step 3, as `uniq -ci` does. It is run again on all of the lines.

#include "mpi-exec/ops/fold/fold.hpp"

#include <algorithm>
#include <atomic>
#include <memory>
#include <utility>

#include "mpi-exec/ops/fold/tasks.hpp"
#include "mpi-exec/ops/fold/unfolding.hpp"
#include "mpi-exec/ops/list.hpp"
#include "mpi-exec/ops/run/run.hpp"
#include "mpi-exec/ops/tree.hpp"
#include "plan/layout.hpp"

namespace kq::exec {
namespace {

using combine::Repeats;

/// What became of one piece.
struct FoldedPiece {
    RunTask task;
    TallyTask::Result tallied;
    std::optional<Output> finished;  // instead, if it came after folding had been given up

    bool is_empty() const { return tallied.table.text_bytes == 0 && tallied.lines.size() == 0; }
};

Pending<FoldedPiece> start_tally(Job& job, const RunTask& task) {
    return job.submit(TallyTask{task}, {task.input.home}).then([&job, task](TallyTask::Result result) {
        count_runs(job, result.runs, false);
        const uint64_t bytes = result.runs.empty() ? task.input.size() : result.runs.back().output_bytes;
        job.count(task.end, [&](StageTotals& totals) { totals.input_bytes += bytes; });
        return FoldedPiece{task, std::move(result)};
    });
}

/// Has each piece tallied while `is_folding`, and after that run through the whole segment.
void start_pieces(Job& job, const plan::Segment& segment, PieceQueue& pieces, const std::atomic<bool>& is_folding,
                  Queue<FoldedPiece>& out) {
    RunTaskMaker maker(job, segment.first, segment.last + 1);
    while (auto piece = pieces.next()) {
        if (piece->size() == 0) continue;
        RunTask task = maker.task_for(std::move(*piece));
        if (is_folding) {
            task.end = segment.last;
            out.push(start_tally(job, task));
        } else {
            out.push(start_run(job, std::move(task)).then([](Output output) {
                return FoldedPiece{.finished = std::move(output)};
            }));
        }
    }
    out.push(Pending<FoldedPiece>::made_by([&job, segment] {
        const std::optional<RunTask> task = task_on_nothing(job, {segment.first, segment.last});
        return task ? start_tally(job, *task).get() : FoldedPiece{};
    }));
}

/// Runs a step that may find that folding won't do.
template <class Step>
bool succeeds(Step step) {
    try {
        step();
        return true;
    } catch (const SerialRedo&) {
        return false;
    }
}

/// The tasks that take the pieces so far through the folded stage after all, should folding be given up.
class Retries {
public:
    Retries(uint32_t stage, bool order_matters) : stage_(stage), order_matters_(order_matters) {}

    /// Call it for each piece in turn that isn't empty.
    RunTask& add(const FoldedPiece& piece) {
        const TallyTask::Result& tallied = piece.tallied;
        if (std::exchange(line_open_, tallied.open_line)) {
            throw SerialRedo{std::max(stage_, 1U) - 1, Fault::EndsInMidLine};
        }
        const bool has_table = tallied.table.text_bytes > 0;
        RunTask task = has_table && order_matters_
                           ? piece.task
                           : RunTask{.first = stage_, .input = has_table ? tallied.table.text() : tallied.lines};
        task.end = stage_ + 1;
        task.again = true;
        task.overlap = {};  // the first run has checked it
        return tasks_.emplace_back(std::move(task));
    }

    std::vector<RunTask> take() { return std::exchange(tasks_, {}); }

private:
    uint32_t stage_;
    bool order_matters_;
    bool line_open_ = false;
    std::vector<RunTask> tasks_;
};

class Folding {
public:
    Folding(Job& job, const plan::Fold& node, PieceQueue& out)
        : job_(job),
          node_(node),
          stage_(node.segment.last),
          copied_(job.plan().stages[stage_].behaviour.repeats == Repeats::Copied),
          out_(out) {}

    void run(PieceQueue& input) {
        // The job's threads may outlive this object if the job stops, so each owns all that it uses.
        const auto is_folding = std::make_shared<std::atomic<bool>>(true);
        auto& pieces = job_.start<FoldedPiece>(
            [&job = job_, segment = node_.segment, &input, is_folding](Queue<FoldedPiece>& out) {
                start_pieces(job, segment, input, *is_folding, out);
            },
            node_.pieces_ahead);
        if (gather(pieces) && finish_folded()) return;
        *is_folding = false;
        tally_ = combine::Tally();
        job_.set_table_bytes(0);
        finish_unfolded(pieces);
    }

private:
    /// Brings the pieces' tables together. Returns false as soon as too many lines are distinct.
    bool gather(Queue<FoldedPiece>& pieces) {
        Tree<LineTable> tree([&](std::vector<LineTable> tables) {
            const Affinity affinity{tables[0].bytes.home};
            return job_.submit(JoinTablesTask{std::move(tables), node_.table_memory}, affinity);
        });
        uint64_t retained = 0;
        while (auto piece = pieces.next()) {
            if (piece->is_empty()) continue;
            retained += job_.cluster().loosen(retries_.add(*piece).input);
            LineTable& table = piece->tallied.table;
            if (table.text_bytes == 0 || retained > job_.options().keep_input) return false;
            if (!(node_.joins_on_rank_0 ? load(table) : succeeds([&] { tree.add(std::move(table)); }))) return false;
        }
        std::vector<LineTable> roots;
        return succeeds([&] { roots = tree.finish(plan::kFanIn); }) &&
               std::ranges::all_of(roots, [&](const LineTable& root) { return load(root); });
    }

    /// Adds a table to rank 0's, and returns whether that still fits.
    bool load(const LineTable& table) {
        std::string text = job_.fetcher().read(table.text());
        // A sort supplies the last newline, and the line then repeats any that it equals.
        if (copied_ && !text.ends_with('\n')) text += '\n';
        tally_.add_counted(text, counts_from(job_.fetcher().read(table.counts())));
        return tally_.memory_bytes() <= node_.table_memory;
    }

    void finish_unfolded(Queue<FoldedPiece>& pieces) {
        auto body = [&job = job_, &pieces, stage = stage_, retries = std::move(retries_)](OutputQueue& out) mutable {
            const auto start_retries = [&] {
                for (RunTask& task : retries.take()) out.push(start_run(job, std::move(task)));
            };
            for (start_retries(); auto piece = pieces.next(); start_retries()) {
                if (piece->finished) out.push(std::move(*piece->finished));
                if (!piece->is_empty()) retries.add(*piece);
            }
            out.push(run_on_nothing(job, {stage, stage + 1}));
        };
        pass_on(start_graph(job_, plan::combining_graph(job_.plan(), stage_), {&job_.start<Output>(std::move(body))}));
    }

    /// Returns false if distinct lines tie: their order in the input then shows, and the table has lost it.
    bool finish_folded() {
        const Piece distinct = piece_on_rank_0(job_, tally_.text());
        PieceQueue& sorted =
            start_on(distinct, plan::distinct_lines_graph(job_.plan(), stage_, distinct.size(), job_.options()));
        job_.set_table_bytes(distinct.size());
        if (!copied_) {
            retries_.take();
            sorted.forward_to(out_);
            return true;
        }
        Piece lines;
        bool is_strict = true;
        while (auto piece = sorted.pop()) is_strict = is_strict && succeeds([&] { lines.append(piece->get()); });
        if (!is_strict) return false;
        retries_.take();
        if (lines.size() != distinct.size()) throw SerialRedo{stage_, Fault::OtherLines};
        repeat(lines);
        return true;
    }

    /// Gives each sorted line its count again. The next stage, if it can do with that, sees each line once.
    void repeat(const Piece& lines) {
        PieceQueue* once = nullptr;
        if (const std::optional<plan::Segment>& next = node_.next) {
            count_pieces(job_, next->first, next->last + 1, job_.totals()[stage_].pieces);
            once = &start_on(lines, plan::segment_graph(job_.plan(), *next, lines.size(), job_.options()));
            if (job_.plan().stages[next->first].behaviour.repeats == Repeats::Squeezed) return once->forward_to(out_);
        }
        CountedLines sorted{job_.fetcher().read(lines)};
        sorted.counts = tally_.counts_of(sorted.text);
        tally_ = combine::Tally();
        if (std::ranges::find(sorted.counts, 0) != sorted.counts.end()) throw SerialRedo{stage_, Fault::OtherLines};
        if (once != nullptr) {
            Piece printed;
            while (const auto piece = once->next()) printed.append(*piece);
            // It fails if the stage has joined distinct lines, whose counts must then add up.
            const auto recounted = recount(sorted, job_.fetcher().read(printed));
            if (recounted) return out_.push(piece_on_rank_0(job_, *recounted));
        }
        job_.set_table_bytes(0);
        pass_on(
            job_.start<Piece>([&job = job_, all = std::move(sorted)](PieceQueue& out) { expand(job, all, out); }, 2));
    }

    PieceQueue& start_on(const Piece& piece, const plan::Graph& graph) {
        return start_graph(job_, graph, {&job_.start<Piece>([piece](PieceQueue& out) { out.push(piece); })});
    }

    /// Takes the folded stage's whole output through the next stage, if that is part of this node.
    void pass_on(PieceQueue& output) {
        if (!node_.next) return output.forward_to(out_);
        start_graph(job_, plan::segment_graph(job_.plan(), *node_.next, 0, job_.options()), {&output}).forward_to(out_);
    }

    Job& job_;
    plan::Fold node_;
    uint32_t stage_;
    bool copied_;
    PieceQueue& out_;
    combine::Tally tally_;
    Retries retries_{stage_, copied_};
};

}  // namespace

AnyQueue& start_node(Job& job, const plan::Fold& node, const Inputs& inputs) {
    return job.start<Piece>(
        [&job, node, &input = inputs[0]->of<Piece>()](PieceQueue& out) { Folding(job, node, out).run(input); });
}

}  // namespace kq::exec
