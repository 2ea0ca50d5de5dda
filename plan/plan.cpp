// Planning has three steps. The stages are grouped into segments, from the first on, until one can't be split. Then
// profit.cpp may find that the job would gain nothing. Last, layout.cpp turns the segments into a graph.
//
//     tr a-z A-Z | sort | uniq -c | head        gives the segments [tr, sort] and [uniq], and leaves head serial

#include "plan/plan.hpp"

#include <algorithm>

#include "plan/division.hpp"
#include "plan/layout.hpp"
#include "plan/profit.hpp"

namespace kq::plan {
namespace {

using combine::Flow;
using combine::Repeats;

constexpr double kFewLines = 1.0 / 64;  // of a segment's input, that reach a stage

bool folds(const Stage& stage, const Options& options) {
    if (options.optimize < 2 || !stage.law || !stage.measures.input_repeats || stage.law->needs_neighbours())
        return false;
    return stage.behaviour.repeats == Repeats::Ignored ||
           (stage.behaviour.repeats == Repeats::Copied && stage.flow() == Flow::Merge);
}

bool is_selection(const std::vector<Stage>& stages, size_t taker, const Options& options) {
    if (options.optimize < 2 || taker == 0 || !stages[taker].behaviour.selects) return false;
    const Stage& sorter = stages[taker - 1];
    const bool follows_unordered = taker > 1 && stages[taker - 2].law->unordered;
    return !folds(sorter, options) && !sorter.law->merging.drops_ties && !follows_unordered;
}

/// The order of a merge's input can't show, as long as no distinct lines tie. The executor checks that.
bool forgets_order(const Stage& stage) {
    return stage.law && stage.flow() == Flow::Merge && !stage.law->merging.drops_ties && !stage.law->needs_neighbours();
}

Reason objection(const std::vector<Stage>& stages, size_t index, const Options& options) {
    const Stage& stage = stages[index];
    if (is_selection(stages, index, options)) return {};
    if (stage.behaviour.stops_early) return NoGain::StopsEarly;
    if (!stage.law) return stage.reason;
    if (stage.law->unordered && (index + 1 == stages.size() || !forgets_order(stages[index + 1]))) {
        return NoLaw::UnorderedWithoutSort;
    }
    if (!folds(stage, options) && reruns_too_much(stage, options)) {
        return NoGain::LargeRerun;
    }
    return {};
}

bool shares_segment(const std::vector<Stage>& stages, const Segment& segment, const Options& options) {
    const size_t index = segment.last + 1;
    const Stage& before = stages[index - 1];
    if (options.optimize == 0 || before.flow() != Flow::Concat) return false;
    if (before.division || before.behaviour.copies_to_files || stages[index].behaviour.compresses) return false;
    // Behind a filter that lets little through, the windows of the segment's audits would seldom reach the stage.
    double lines = 1;
    for (size_t i = segment.first; i < index; ++i) lines *= stages[i].measures.line_growth;
    const combine::Law& law = *stages[index].law;
    return !law.needs_neighbours() && (lines >= kFewLines || law.program_read || stages[index].copies());
}

/// Sets plan.segments and plan.serial, and returns how many stages they cover.
size_t choose_segments(const std::vector<Stage>& stages, const Input& input, const Options& options, Plan& plan) {
    auto bytes = static_cast<double>(input.bytes);
    for (uint32_t i = 0; i < stages.size(); bytes *= stages[i++].measures.growth) {
        if (i > 0 && (!stages[i - 1].behaviour.whole_lines || plan.segments.back().method == Method::Select)) return i;
        if (Reason reason = objection(stages, i, options); reason) {
            plan.serial = {std::move(reason)};
            return i;
        }
        if (stages[i].division) {
            if (Reason reason = objection_to_parts(stages[i], input, options); reason) {
                plan.serial = {std::move(reason)};
                return i;
            }
            plan.segments = {{0, i, Method::Divide}};
            continue;
        }
        if (is_selection(stages, i, options)) {
            plan.segments.back().last = i;
            plan.segments.back().method = Method::Select;
            continue;
        }
        const bool follows_unordered = i > 0 && stages[i - 1].law->unordered;
        if (i > 0 && shares_segment(stages, plan.segments.back(), options)) {
            plan.segments.back().last = i;
        } else if (i > 0 && input.complete && bytes < static_cast<double>(options.min_input) && !follows_unordered) {
            return i;
        } else {
            plan.segments.push_back({i, i});
        }
        if (folds(stages[i], options) && !follows_unordered) plan.segments.back().method = Method::Fold;
    }
    return stages.size();
}

}  // namespace

bool Plan::blocks() const {
    return std::ranges::any_of(stages, &Stage::blocks);
}

bool Plan::holds_its_input() const {
    const size_t selected = segments.back().method == Method::Select ? 2 : 0;
    return std::any_of(stages.begin(), stages.end() - static_cast<ptrdiff_t>(selected), [](const Stage& stage) {
        return stage.blocks() && (stage.flow() != Flow::Reduce || stage.law->unordered);
    });
}

uint64_t Plan::bytes_into(size_t stage, uint64_t input_bytes) const {
    auto bytes = static_cast<double>(input_bytes);
    for (size_t i = 0; i < stage; ++i) bytes *= stages[i].measures.growth;
    return static_cast<uint64_t>(bytes);
}

uint64_t Plan::bytes_from_table(uint64_t table_bytes) const {
    const auto fold = std::ranges::find(segments, Method::Fold, &Segment::method);
    if (fold == segments.end()) return 0;
    auto bytes = static_cast<double>(table_bytes);
    for (size_t i = fold->last + 1; i < stages.size(); ++i) bytes *= std::max(stages[i].measures.growth, 1.0);
    return static_cast<uint64_t>(std::min(bytes, 1e18));
}

Plan make_plan(std::vector<Stage> stages, const Input& input, const Options& options) {
    if (!stages.empty() && stages[0].reason.is(NoGain::NotWorthProbing))
        return {.serial = std::vector(stages.size(), stages[0].reason)};
    Plan plan;
    size_t count = choose_segments(stages, input, options, plan);
    if (count > 0 && stages[count - 1].law && stages[count - 1].law->unordered &&
        !stages[count - 1].behaviour.selects) {
        stages[count - 1].law.reset();
        stages[count - 1].reason = NoLaw::UnorderedBeforeSerial;
        return make_plan(std::move(stages), input, options);
    }
    if (count == 0) return plan;
    stages.resize(count);
    plan.stages = std::move(stages);
    if (const Reason reason = lack_of_profit(plan, input, options)) {
        plan.serial.insert(plan.serial.begin(), count, reason);
        return {.serial = std::move(plan.serial)};
    }
    plan.graph = graph_of(plan, input, options);
    return plan;
}

std::string describe(const Plan& plan, size_t stage) {
    const Segment& last = plan.segments.back();
    if (last.method == Method::Select && stage + 1 >= last.last) return "select";
    if (const std::optional<Division>& division = plan.stages[stage].division) {
        return division->law.decodes == split::Format::Other ? "files concat" : "members concat";
    }
    return combine::print(*plan.stages[stage].law);
}

}  // namespace kq::plan
