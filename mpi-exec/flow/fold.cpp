#include <algorithm>
#include <cstring>

#include "combine/tally.hpp"
#include "mpi-exec/flow/segment.hpp"
#include "mpi-exec/flow/tree.hpp"
#include "os/error.hpp"

/// Folding: the slots count equal lines, and the segment's last stage sees each distinct line once.
namespace kq::exec {
namespace {

using combine::Repeats;

constexpr size_t kFirstExpandedPiece = 256 << 10;  // all that a `head` will want
constexpr size_t kExpandedPiece = 4 << 20;
constexpr size_t kMostSlotsWithoutTree = 4;  // rank 0 keeps up with these, and is then done when they are

Piece text_in(const Result& tally) {
    return tally.output.slice(0, tally.text_bytes);
}

Piece counts_in(const Result& tally) {
    return tally.output.slice(tally.text_bytes, tally.output.size() - tally.text_bytes);
}

Piece keep(Job& job, std::string_view bytes) {
    if (bytes.empty()) return {};
    Store& store = job.cluster().rank().store();
    const BlobPtr blob = store.make(bytes.size());
    try {
        os::write_all(blob->fd(), bytes);
    } catch (const os::Error& error) {
        throw os::Error("rank 0 on " + os::host_name() + ": " + store.write_failure(error.code()));
    }
    return {{job.cluster().publish(blob, 0, blob->seal())}};
}

struct CountedLines {
    std::string text;
    std::vector<uint64_t> counts;
};

/// `printed` should hold each line behind a 1.
std::optional<std::string> recount(const CountedLines& lines, std::string_view printed) {
    std::string recounted;
    recounted.reserve(printed.size());
    std::string_view given = lines.text;
    for (const uint64_t count : lines.counts) {
        if (!combine::append_recounted(split::take_line(printed), split::take_line(given), count, recounted))
            return std::nullopt;
    }
    return printed.empty() ? std::optional(std::move(recounted)) : std::nullopt;
}

void expand(Job& job, const CountedLines& lines, Belt& out) {
    std::string buffer;
    std::string_view rest = lines.text;
    size_t wanted = kFirstExpandedPiece;
    for (uint64_t count : lines.counts) {
        for (const std::string_view line = split::take_line(rest); count > 0;) {
            const uint64_t now = std::min<uint64_t>(count, (wanted - buffer.size()) / line.size() + 1);
            combine::append_repeated(line, now, buffer);
            count -= now;
            if (buffer.size() < wanted) continue;
            out.push(keep(job, buffer));
            buffer.clear();
            wanted = std::min(wanted * 2, kExpandedPiece);
        }
    }
    out.push(keep(job, buffer));
}

class Folding {
public:
    Folding(Job& job, plan::Segment segment, std::optional<plan::Segment> next, Belt& out)
        : job_(job),
          segment_(segment),
          next_(next),
          stage_(static_cast<uint32_t>(segment.last)),
          copied_(job.plan().stages[stage_].repeats == Repeats::Copied),
          out_(out) {}

    void run(Belt& input, plan::PieceSizes sizes) {
        const auto goes_on = std::make_shared<std::atomic<bool>>(true);
        const auto model = [goes_on, segment = segment_] {
            const bool folds = *goes_on;
            RunTask task = task_for(segment.first, segment.last + (folds ? 0 : 1));
            task.tally = folds;
            return task;
        };
        const RunTask first_model = model();
        Outputs outputs(job_, run_each(job_, segment_, cut(job_, segment_, input, sizes), model), first_model);
        if (gather(outputs) && finish_folded()) return;
        *goes_on = false;
        tally_ = combine::Tally();
        job_.set_table_bytes(0);
        finish_unfolded(outputs);
    }

private:
    /// Returns false as soon as too many lines are distinct.
    bool gather(Outputs& outputs) {
        const uint64_t budget = plan::tally_budget(job_.options());
        Tree tree([&](const std::vector<Result>& parts) {
            TallyTask task{.budget = budget};
            for (const Result& part : parts) {
                task.texts.push_back(text_in(part));
                task.counts.push_back(counts_in(part));
            }
            return job_.submit(std::move(task), {parts[0].output.home});
        });
        uint64_t retained = 0;
        while (auto output = outputs.next()) {
            if (output->result.output.size() == 0) continue;
            retries_.push_back(retry_for(*output));
            Result& part = output->result;
            // Unlike a file, a stream takes room for as long as a retry may need it.
            for (const Span& span : retries_.back().input.spans) retained += span.file ? 0 : span.size;
            if (part.text_bytes == 0 || retained > job_.options().keep_input) return false;
            const bool is_direct = job_.options().slots <= kMostSlotsWithoutTree;
            if (is_direct ? load(part) > budget : !succeeds([&] { tree.add(std::move(part)); })) return false;
        }
        std::vector<Result> roots;
        if (!succeeds([&] { roots = tree.finish(Tree::kFanIn); })) return false;
        return std::ranges::all_of(roots, [&](const Result& root) { return load(root) <= budget; });
    }

    template <class Step>
    static bool succeeds(Step step) {
        try {
            step();
            return true;
        } catch (const Refusal&) {
            return false;
        }
    }

    /// Adds a tally to rank 0's, and returns the size of that.
    uint64_t load(const Result& part) {
        std::string text = job_.courier().read(text_in(part));
        // A sort supplies the last newline, and the line then repeats any that it equals.
        if (copied_ && !text.ends_with('\n')) text += '\n';
        const std::string bytes = job_.courier().read(counts_in(part));
        std::vector<uint64_t> counts(bytes.size() / sizeof(uint64_t));
        std::memcpy(counts.data(), bytes.data(), bytes.size());
        tally_.add_counted(text, counts);
        return tally_.memory_bytes();
    }

    /// The task that takes a piece through the last stage, should folding be given up.
    RunTask retry_for(const Output& output) {
        const Result& result = output.result;
        if (std::exchange(line_open_, result.output.open_line)) {
            throw Refusal{std::max(stage_, 1U) - 1, Fault::EndsInMidLine};
        }
        const bool order_is_lost = result.text_bytes > 0 && copied_;
        RunTask task = order_is_lost ? output.task : task_for(stage_, stage_);
        task.end = stage_ + 1;
        task.tally = false;
        task.again = true;
        if (!order_is_lost) task.input = result.text_bytes > 0 ? text_in(result) : result.output;
        return task;
    }

    void finish_unfolded(Outputs& outputs) {
        // The job's threads may outlive this object if the job stops, so the thread owns all that it uses.
        Belt& runs = job_.start([self = *this, outputs](Belt& out) mutable { self.resume(outputs, out); });
        const auto body = [&job = job_, &runs, segment = segment_](Belt& out) {
            Outputs sorted(job, runs, task_for(segment.last, segment.last + 1));
            combine_outputs(job, segment, sorted, false, out);
        };
        retries_.clear();
        pass_on(job_.start(body));
    }

    void resume(Outputs& outputs, Belt& out) {
        const auto submit = [&](RunTask task) {
            const Placement placement{task.input.home};
            out.push(job_.submit(std::move(task), placement));
        };
        for (RunTask& task : std::exchange(retries_, {})) submit(std::move(task));
        while (auto output = outputs.next()) {
            const Result& result = output->result;
            if (result.output.size() == 0) continue;
            const bool is_done = !result.runs.empty() && result.runs.back().stage == stage_;
            is_done ? out.push(result.output) : submit(retry_for(*output));
        }
    }

    /// Returns false if distinct lines tie: their order in the input then shows, and the tally has lost it.
    bool finish_folded() {
        const Piece distinct = keep(job_, tally_.text());
        const plan::Segment alone{stage_, stage_};
        Belt& sorted = run_segment(job_, alone, belt_of(distinct), sizes_for(alone, distinct.size()), {copied_, true});
        job_.set_table_bytes(distinct.size());
        if (!copied_) {
            retries_.clear();
            sorted.forward_to(out_);
            return true;
        }
        Piece lines;
        bool is_strict = true;
        while (auto parcel = sorted.pop())
            is_strict = is_strict && succeeds([&] { lines.append(parcel->open().output); });
        if (!is_strict) return false;
        retries_.clear();
        if (lines.size() != distinct.size()) throw Refusal{stage_, Fault::OtherLines};
        repeat(lines);
        return true;
    }

    /// Gives each sorted line its count again. The next stage, if it can do with that, sees each line once.
    void repeat(const Piece& lines) {
        Belt* once = nullptr;
        if (next_) {
            job_.count_pieces(next_->first, next_->last, job_.totals()[stage_].pieces);
            once = &run_segment(job_, *next_, belt_of(lines), sizes_for(*next_, lines.size()));
            if (job_.plan().stages[next_->first].repeats == Repeats::Squeezed) return once->forward_to(out_);
        }
        CountedLines sorted{job_.courier().read(lines)};
        sorted.counts = tally_.counts_of(sorted.text);
        tally_ = combine::Tally();
        if (std::ranges::find(sorted.counts, 0) != sorted.counts.end()) throw Refusal{stage_, Fault::OtherLines};
        if (once != nullptr) {
            Piece printed;
            while (const auto piece = once->next()) printed.append(*piece);
            // It fails if the stage has joined distinct lines, whose counts must then add up.
            if (const auto recounted = recount(sorted, job_.courier().read(printed)))
                return out_.push(keep(job_, *recounted));
        }
        job_.set_table_bytes(0);
        pass_on(job_.start([&job = job_, sorted = std::move(sorted)](Belt& out) { expand(job, sorted, out); }, 2));
    }

    Belt& belt_of(const Piece& piece) {
        return job_.start([piece](Belt& out) { out.push(piece); });
    }

    void pass_on(Belt& sorted) {
        (next_ ? run_segment(job_, *next_, sorted, sizes_for(*next_, 0)) : sorted).forward_to(out_);
    }

    plan::PieceSizes sizes_for(const plan::Segment& segment, uint64_t bytes) const {
        return plan::piece_sizes(job_.plan(), segment, bytes, false, job_.options());
    }

    Job& job_;
    plan::Segment segment_;
    std::optional<plan::Segment> next_;
    uint32_t stage_;
    bool copied_;
    Belt& out_;
    combine::Tally tally_;
    std::vector<RunTask> retries_;
    bool line_open_ = false;
};

}  // namespace

Belt& fold(Job& job, const plan::Segment& segment, std::optional<plan::Segment> next, Belt& input,
           plan::PieceSizes sizes) {
    return job.start(
        [&job, &input, segment, next, sizes](Belt& out) { Folding(job, segment, next, out).run(input, sizes); });
}

}  // namespace kq::exec
