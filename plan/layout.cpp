#include "plan/layout.hpp"

#include <algorithm>
#include <span>

#include "plan/audits.hpp"
#include "plan/division.hpp"

namespace kq::plan {
namespace {

using combine::Flow;
using combine::Repeats;

constexpr size_t kMostSlotsWithoutTree = 4;  // rank 0 keeps up with their tables, and is then done when they are
constexpr uint64_t kLargestTable = 1 << 30;
constexpr uint64_t kWorthRemoteWrite = 16 << 10;
constexpr uint64_t kLargestOutputBuffer = 256 << 10;  // that a tool is likely to have
constexpr uint64_t kLongListOfNames = 16 << 20;

/// Builds a graph whose nodes form a line, from a Read to a Write.
class Chain {
public:
    Chain(const Plan& plan, const Options& options) : stages_(plan.stages), options_(options) { graph_.add(Read{}); }

    void add(const Operation& operation) { graph_.add(operation, {static_cast<NodeId>(graph_.nodes.size() - 1)}); }

    /// Makes pieces that the segment can run on.
    void cut(const Segment& segment, uint64_t bytes, bool reader_may_leave = false) {
        // Joining the outputs of several ranks would move them. Only a sort, which gains from long runs, is worth that.
        const bool keep_homes = options_.ranks > 1 && !has_flow(segment.last, Flow::Merge);
        Cut cut{segment.first, piece_sizes(stages_, segment, bytes, reader_may_leave, options_), keep_homes};
        const auto* const divide = std::get_if<Divide>(&graph_.nodes.back().operation);
        if (divide != nullptr && !stages_[segment.last].behaviour.compresses)
            keep_parts_whole(cut, *divide, stages_, segment);
        add(cut);
        if (const uint32_t lines = stages_[segment.first].law->record_lines; lines > 1) add(Align{lines});
        if (audited_end(stages_, segment, 0, 0) != segment.first) add(Audit{segment});
    }

    /// `unordered`: the input isn't in stream order, which mustn't show.
    void run(const Segment& segment, bool again, bool unordered) {
        add(Run{segment.first, segment.last + 1, again, pieces_ahead(segment)});
        if (segment.method == Method::Select) return add(Rerun{segment.last - 1, segment.last + 1});
        combine(segment.last, unordered);
        if (stages_[segment.last].behaviour.copies_to_files) add(Copy{segment.last});
    }

    void combine(uint32_t stage, bool unordered) {
        switch (stages_[stage].flow()) {
            case Flow::Concat: return add(Concat{});
            case Flow::Reversed: return add(Reverse{});
            case Flow::Stitch: return add(Stitch{stage});
            case Flow::Shift: return add(Shift{stage});
            case Flow::Reduce: return add(Reduce{stage});
            case Flow::Rerun: return add(Rerun{stage, stage + 1});
            case Flow::Merge:
                add(Partition{stage, unordered || stages_[stage].law->merging.drops_ties, unordered});
                return add(Merge{stage, unordered});
        }
    }

    size_t pieces_ahead(const Segment& segment) const {
        const auto* const divide = graph_.nodes.size() > 1 ? std::get_if<Divide>(&graph_.nodes[1].operation) : nullptr;
        return divide != nullptr && divide->stage + 1 == segment.first ? divide->pieces_ahead : 0;
    }

    Graph finish(Write write = {}) {
        add(write);
        return std::move(graph_);
    }

private:
    bool has_flow(uint32_t stage, Flow flow) const { return stages_[stage].law && stages_[stage].flow() == flow; }

    const std::vector<Stage>& stages_;
    Options options_;
    Graph graph_;
};

bool only_copies(const Plan& plan, const Segment& segment) {
    return std::ranges::all_of(std::span(plan.stages).subspan(segment.first, segment.last + 1 - segment.first),
                               &Stage::copies);
}

/// In `grep -l x * | xargs rm`, the reader removes what a serial redo would have to read. So it is kept waiting, unless
/// it only wants the first lines.
bool may_name_its_files(const Plan& plan) {
    const std::optional<Division>& division = plan.stages.front().division;
    const bool reader_stops_early = !plan.serial.empty() && plan.serial.front().is(NoGain::StopsEarly);
    return division && division->law.decodes == split::Format::Other && !plan.blocks() && !reader_stops_early;
}

/// Whether a folded sort can hand the next stage each distinct line once.
bool takes_counts(const Plan& plan, size_t sorter) {
    if (plan.stages[sorter].behaviour.repeats != Repeats::Copied || sorter + 1 == plan.stages.size()) return false;
    const Repeats next = plan.stages[sorter + 1].behaviour.repeats;
    return next == Repeats::Counted || next == Repeats::Squeezed;
}

}  // namespace

Graph graph_of(const Plan& plan, const Input& input, const Options& options) {
    const uint64_t bytes = input.complete ? input.bytes : 0;
    Chain chain(plan, options);
    for (auto segment = plan.segments.begin(); segment != plan.segments.end(); ++segment) {
        if (only_copies(plan, *segment)) continue;
        if (segment->method == Method::Divide) {
            const Segment* const next = segment + 1 == plan.segments.end() ? nullptr : &segment[1];
            chain.add(divide_for(plan.stages, segment->last, next, input, options));
            continue;
        }
        chain.cut(*segment, plan.bytes_into(segment->first, bytes), plan.stages.back().behaviour.writes_to_pipe);
        if (segment->method != Method::Fold) {
            chain.run(*segment, false, segment->first > 0 && plan.stages[segment->first - 1].law->unordered);
            continue;
        }
        Fold fold{.segment = *segment,
                  .table_memory = std::min(options.memory / options.slots_per_rank / 2, kLargestTable),
                  .joins_on_rank_0 = options.slots <= kMostSlotsWithoutTree,
                  .pieces_ahead = chain.pieces_ahead(*segment)};
        if (takes_counts(plan, segment->last)) fold.next = *++segment;
        chain.add(fold);
    }
    Write write;
    if (options.optimize >= 2 && options.ranks > 1) write.least_remote_bytes = kWorthRemoteWrite;
    const auto may_drop_output = [](const Stage& stage) { return stage.law && stage.law->is_unknown; };
    if (!plan.blocks() && std::ranges::any_of(plan.stages, may_drop_output)) write.held_bytes = kLargestOutputBuffer;
    if (may_name_its_files(plan)) write.held_bytes = kLongListOfNames;
    return chain.finish(write);
}

Graph segment_graph(const Plan& plan, const Segment& segment, uint64_t bytes, const Options& options) {
    Chain chain(plan, options);
    chain.cut(segment, bytes);
    chain.run(segment, false, false);
    return chain.finish();
}

Graph distinct_lines_graph(const Plan& plan, uint32_t stage, uint64_t bytes, const Options& options) {
    Chain chain(plan, options);
    chain.cut({stage, stage}, bytes);
    // A table has each line where it first stood, so the order of its repeats among other lines is lost.
    chain.run({stage, stage}, true, plan.stages[stage].behaviour.repeats == Repeats::Copied);
    return chain.finish();
}

Graph combining_graph(const Plan& plan, uint32_t stage) {
    Chain chain(plan, {});
    chain.combine(stage, false);
    return chain.finish();
}

}  // namespace kq::plan
