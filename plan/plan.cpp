#include "plan/plan.hpp"

#include <algorithm>
#include <numeric>

namespace kq::plan {
namespace {

using combine::Flow;
using combine::Repeats;

constexpr double kShrinks = 0.5;
constexpr double kFewLines = 1.0 / 64;
constexpr double kLeastSeconds = 0.01;          // below this, starting pieces costs what they save
constexpr double kStartUpsToRepay = 10;         // of each command: its trial, and a few pieces
constexpr double kRelaySecondsPerByte = 2e-9;   // of keeping a stream and feeding it on
constexpr double kFeedSecondsPerByte = 0.3e-9;  // of guarding a piece and piping it to its command
constexpr uint64_t kModestBytes = 1 << 30;
constexpr double kClearGain = 1.25;
constexpr double kThreadedGain = 1.5;  // a short run, with its start-up, understates a program's use of cores

bool splits_anything(const Options& options) {
    return options.min_input == 0;
}

bool folds(const Stage& stage, const Options& options) {
    if (options.optimize < 2 || !stage.law || !stage.input_repeats || stage.law->needs_neighbours()) return false;
    return stage.repeats == Repeats::Ignored || (stage.repeats == Repeats::Copied && stage.flow() == Flow::Merge);
}

bool is_selection(const std::vector<Stage>& stages, size_t taker, const Options& options) {
    if (options.optimize < 2 || taker == 0 || !stages[taker].selects) return false;
    const Stage& sorter = stages[taker - 1];
    const bool follows_unordered = taker > 1 && stages[taker - 2].law->unordered;
    return !folds(sorter, options) && !sorter.law->merge_drops_ties && !follows_unordered;
}

/// The order of a merge's input can't show, as long as no distinct lines tie. The executor checks that.
bool forgets_order(const Stage& stage) {
    return stage.law && stage.flow() == Flow::Merge && !stage.law->merge_drops_ties && !stage.law->needs_neighbours();
}

Reason objection(const std::vector<Stage>& stages, size_t index, const Options& options) {
    const Stage& stage = stages[index];
    if (is_selection(stages, index, options)) return {};
    if (stage.stops_early) return NoGain::StopsEarly;
    if (!stage.law) return stage.reason;
    if (stage.law->unordered && (index + 1 == stages.size() || !forgets_order(stages[index + 1]))) {
        return NoLaw::UnorderedWithoutSort;
    }
    if (stage.flow() == Flow::Rerun && stage.growth > kShrinks && options.optimize > 0 && !splits_anything(options) &&
        !folds(stage, options)) {
        return NoGain::LargeRerun;
    }
    return {};
}

bool fuses(const std::vector<Stage>& stages, const Segment& segment, const Options& options) {
    const size_t index = segment.last + 1;
    const Stage& before = stages[index - 1];
    if (options.optimize == 0 || before.flow() != Flow::Concat) return false;
    // Behind a filter that lets little through, the windows of the segment's audits would seldom reach the stage.
    double lines = 1;
    for (size_t i = segment.first; i < index; ++i) lines *= stages[i].line_growth;
    const combine::Law& law = *stages[index].law;
    return !law.needs_neighbours() && (lines >= kFewLines || law.program_read || stages[index].copies);
}

/// Sets plan.segments and plan.serial, and returns how many stages they cover.
size_t choose_segments(const std::vector<Stage>& stages, const Input& input, const Options& options, Plan& plan) {
    auto bytes = static_cast<double>(input.bytes);
    for (size_t i = 0; i < stages.size(); bytes *= stages[i++].growth) {
        if (i > 0 && (!stages[i - 1].whole_lines || plan.segments.back().method == Method::Select)) return i;
        if (Reason reason = objection(stages, i, options); reason) {
            plan.serial = {std::move(reason)};
            return i;
        }
        if (is_selection(stages, i, options)) {
            plan.segments.back().last = i;
            plan.segments.back().method = Method::Select;
            continue;
        }
        const bool follows_unordered = i > 0 && stages[i - 1].law->unordered;
        if (i > 0 && fuses(stages, plan.segments.back(), options)) {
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

/// Each stage's CPU time for a byte of the first one's input.
std::vector<double> shares_of_work(const std::vector<Stage>& stages) {
    std::vector<double> shares;
    double growth = 1;
    for (const Stage& stage : stages) {
        shares.push_back(growth * stage.seconds_per_byte);
        growth *= stage.growth;
    }
    return shares;
}

/// Under bash the stages already run side by side, and nobody has to relay the stream.
bool outruns_relay(const std::vector<Stage>& stages, const Options& options) {
    const std::vector<double> shares = shares_of_work(stages);
    const double work = std::reduce(shares.begin(), shares.end());
    const double as_they_are = std::max(std::ranges::max(shares), work / static_cast<double>(options.slots_per_rank));
    const double split =
        std::max(kRelaySecondsPerByte, (work + kRelaySecondsPerByte) / static_cast<double>(options.slots));
    return as_they_are < kClearGain * split;
}

/// Whether stages with threads of their own would leave the slots little to add.
bool fills_the_slots(const std::vector<Stage>& stages, const Options& options) {
    const std::vector<double> shares = shares_of_work(stages);
    const double work = std::reduce(shares.begin(), shares.end());
    double as_they_are = work / static_cast<double>(options.slots_per_rank);
    for (size_t i = 0; i < stages.size(); ++i) as_they_are = std::max(as_they_are, shares[i] / stages[i].cores);
    const bool has_threads = std::ranges::any_of(stages, [](const Stage& stage) { return stage.cores > kClearGain; });
    return has_threads && as_they_are < kThreadedGain * work / static_cast<double>(options.slots);
}

Reason lack_of_profit(const Plan& plan, const Input& input, const Options& options) {
    if (std::ranges::all_of(plan.stages, &Stage::copies)) return NoGain::OnlyCopies;
    if (splits_anything(options)) return {};
    const auto saves_work = [](const Segment& segment) { return segment.method != Method::Combine; };
    if (options.slots < 2 && std::ranges::none_of(plan.segments, saves_work)) return NoGain::OneSlot;
    if (std::ranges::none_of(plan.segments, saves_work) && fills_the_slots(plan.stages, options)) {
        return NoGain::FillsTheCores;
    }
    if (input.is_stream && std::ranges::all_of(plan.stages, &Stage::measured) && outruns_relay(plan.stages, options)) {
        return NoGain::OutrunsRelay;
    }
    if (input.complete && has_little_work(plan.stages, input.bytes, options)) return NoGain::LittleWork;
    return {};
}

}  // namespace

bool Stage::blocks() const {
    return law && flow() != Flow::Concat && flow() != Flow::Stitch && flow() != Flow::Shift;
}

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
    for (size_t i = 0; i < stage; ++i) bytes *= stages[i].growth;
    return static_cast<uint64_t>(bytes);
}

uint64_t Plan::bytes_from_table(uint64_t table_bytes) const {
    const auto fold = std::ranges::find(segments, Method::Fold, &Segment::method);
    if (fold == segments.end()) return 0;
    auto bytes = static_cast<double>(table_bytes);
    for (size_t i = fold->last + 1; i < stages.size(); ++i) bytes *= std::max(stages[i].growth, 1.0);
    return static_cast<uint64_t>(std::min(bytes, 1e18));
}

bool has_little_work(const std::vector<Stage>& stages, uint64_t bytes, const Options& options) {
    const std::vector<double> shares = shares_of_work(stages);
    double start_seconds = 0;
    for (const Stage& stage : stages) start_seconds += stage.start_seconds;
    const double work = std::reduce(shares.begin(), shares.end());
    // One slot gains only by folding or selecting, which is taken to halve the work.
    const double split = (work + kFeedSecondsPerByte) / static_cast<double>(std::max<size_t>(options.slots, 2));
    return (work - split) * static_cast<double>(bytes) < std::max(kLeastSeconds, kStartUpsToRepay * start_seconds);
}

bool is_modest(const Input& input, const Options& options) {
    return !splits_anything(options) && (input.complete || input.foreseen != 0) && input.likely_bytes() < kModestBytes;
}

Plan make_plan(std::vector<Stage> stages, const Input& input, const Options& options) {
    if (!stages.empty() && stages[0].reason.is(NoGain::NotWorthProbing))
        return {.serial = std::vector(stages.size(), stages[0].reason)};
    Plan plan;
    size_t count = choose_segments(stages, input, options, plan);
    if (count > 0 && stages[count - 1].law && stages[count - 1].law->unordered && !stages[count - 1].selects) {
        stages[count - 1].law.reset();
        stages[count - 1].reason = NoLaw::UnorderedBeforeSerial;
        return make_plan(std::move(stages), input, options);
    }
    if (count == 0) return plan;
    stages.resize(count);
    plan.stages = std::move(stages);
    const Reason reason = lack_of_profit(plan, input, options);
    if (!reason) return plan;
    plan.serial.insert(plan.serial.begin(), count, reason);
    return {.serial = std::move(plan.serial)};
}

std::string describe(const Plan& plan, size_t stage) {
    const Segment& last = plan.segments.back();
    if (last.method == Method::Select && stage + 1 >= last.last) return "select";
    return combine::print(*plan.stages[stage].law);
}

}  // namespace kq::plan
