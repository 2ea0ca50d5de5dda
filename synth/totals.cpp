// We add exactly, but a program may round, or print a large total as 1.2345679e+14. So a total of values is trusted
// only as far as it was seen printed exactly, and its fields must hold integers. A count can't be driven as far as
// real inputs take it. It is driven past a million, where printf's %g starts to round, and is trusted from there on.

#include "synth/totals.hpp"

#include <algorithm>
#include <cmath>

#include "combine/numbers.hpp"
#include "split/layout.hpp"
#include "split/lines.hpp"
#include "synth/input_generator.hpp"

namespace kq::synth {
namespace {

using combine::Op;

constexpr const char* kLargeValue = "1234567";
constexpr double kMillion = 1e6;
constexpr uint32_t kMostProbedFields = 32;
constexpr size_t kCountedBlock = 64 << 10;
constexpr double kQuickBytes = 16 << 20;
constexpr double kMostBlocks = 4096;
constexpr double kMostCountingSeconds = 1.5;

bool uses(const combine::Combiner& g, std::initializer_list<Op> ops) {
    return std::ranges::count(ops, g.op) > 0 ||
           std::ranges::any_of(g.children, [&](const combine::Combiner& child) { return uses(child, ops); });
}

std::string with_all_numbers(std::string_view text, const std::string& value) {
    const combine::Form form = combine::form_of(text, false);
    std::string changed = form.skeleton;
    for (auto found = form.numbers.rbegin(); found != form.numbers.rend(); ++found) changed.insert(found->at, value);
    return changed;
}

std::string with_fields(std::string_view text, const combine::SummedFields& summed, const std::string& value) {
    std::string changed;
    for (std::string line : split::bare_lines_of(text)) {
        for (const uint32_t index : summed.fields) {
            const std::string_view field = split::field_of(line, summed.separator == 0 ? ' ' : summed.separator, index);
            if (field.data() != nullptr) line.replace(field.data() - line.data(), field.size(), value);
        }
        changed += line + '\n';
    }
    return changed;
}

class Totals {
public:
    Totals(Prober& prober, combine::Law& law, const std::string& head, const std::string& records)
        : prober_(prober), law_(law), head_(head), records_(records) {}

    void bound() {
        const ProbeRun& all = prober_.run(head_ + with_all_numbers(records_, kLargeValue));
        if (all.failed || shows_value(all)) find_summed_fields();
        if (!law_.guard.summed.fields.empty()) return bound_sum();
        if (shows_value(all)) throw Refusal{NoLaw::UnguardedSum};
        bound_count();
    }

private:
    static bool shows_value(const ProbeRun& run) { return !run.failed && largest_number(run.output) >= kMillion; }

    void find_summed_fields() {
        const char separator = split::guess_layout(records_).separator;
        combine::SummedFields& summed = law_.guard.summed;
        summed = {separator == ' ' ? '\0' : separator};
        std::vector<std::string> inputs;
        for (uint32_t field = 1; field <= kMostProbedFields; ++field) {
            inputs.push_back(head_ + with_fields(records_, {summed.separator, {field}}, kLargeValue));
        }
        prober_.prepare(inputs);
        for (uint32_t field = 1; field <= kMostProbedFields; ++field) {
            const ProbeRun& run = prober_.run(inputs[field - 1]);
            if (shows_value(run) && run.output != prober_.run(head_ + records_).output) summed.fields.push_back(field);
        }
        // Every number that reaches the total must lie in one of those fields.
        const std::string others = with_fields(with_all_numbers(records_, kLargeValue), summed, "1");
        if (!summed.fields.empty() && shows_value(prober_.run(head_ + others))) summed.fields.clear();
    }

    /// The ones in the last piece are lost if the program rounds.
    void bound_sum() {
        const auto piece = [&](const std::string& value) { return with_fields(records_, law_.guard.summed, value); };
        for (size_t digits = 15; digits >= 5; --digits) {
            const std::string large = piece(std::string("123456789876543").substr(0, digits));
            const Observation observation = observe(prober_, law_, {head_ + large, large, piece("1")});
            if (observation.kind != Observation::Kind::Sound || !explains(prober_, law_, observation)) continue;
            return trust_up_to(largest_number(observation.whole));
        }
        throw Refusal{NoLaw::InexactTotals};
    }

    double count_per_byte(const std::string& lines) {
        const ProbeRun& run = prober_.run(head_ + lines);
        return run.failed ? 0 : largest_number(run.output) / static_cast<double>(lines.size());
    }

    /// A part of the records that takes the count to a million soon. Few of them may count at all, as with `grep -c`.
    std::string densest_records() {
        std::string best = records_;
        while (!law_.needs_neighbours() && count_per_byte(best) * kQuickBytes < kMillion) {
            const Lines lines = split::bare_lines_of(best);
            if (lines.size() < 2) break;
            const auto middle = lines.begin() + std::ssize(lines) / 2;
            const Experiment halves{split::join_lines({lines.begin(), middle}),
                                    split::join_lines({middle, lines.end()})};
            prober_.prepare({head_ + halves[0], head_ + halves[1]});
            const std::string& denser = halves[count_per_byte(halves[1]) > count_per_byte(halves[0]) ? 1 : 0];
            if (count_per_byte(denser) < count_per_byte(best)) break;
            best = denser;
        }
        return best;
    }

    void bound_count() {
        const std::string records = densest_records();
        const std::string block = whole_of(Experiment(kCountedBlock / records.size() + 1, records));
        const ProbeRun& once = prober_.run(head_ + block);
        const double count = once.failed ? 0 : largest_number(once.output);
        trust_up_to(count);
        const double seconds = std::max(once.cpu_seconds - prober_.quickest_seconds(), 0.0);
        const double blocks = std::floor(kMillion / std::max(count, 1.0)) + 2;
        if (blocks > kMostBlocks || blocks * seconds > kMostCountingSeconds) return;
        const auto times = static_cast<size_t>(blocks);
        const ProbeRun often = prober_.run_afresh(head_ + block, {.repeated_end = block.size(), .repeats = times - 1});
        const Observation observation{.partials = std::vector<combine::Partial>(times, {once.output}),
                                      .whole = often.output};
        if (often.failed || !explains(prober_, law_, observation)) return trust_up_to(count);
        law_.guard.largest_total = 0;
    }

    void trust_up_to(double total) { law_.guard.largest_total = static_cast<uint64_t>(std::max(total, 1.0)); }

    Prober& prober_;
    combine::Law& law_;
    const std::string& head_;
    const std::string& records_;
};

}  // namespace

bool only_adds(const combine::Combiner& combiner) {
    return combine::flow_of(combiner) == combine::Flow::Reduce && uses(combiner, {Op::Add, Op::Sum}) &&
           !uses(combiner, {Op::Min, Op::Max, Op::First, Op::Second, Op::Same});
}

double largest_number(std::string_view output) {
    double largest = 0;
    for (const combine::Form::Number& found : combine::form_of(output, false).numbers) {
        largest = std::max(largest, std::abs(std::strtod(std::string(found.number).c_str(), nullptr)));
    }
    return largest;
}

bool keeps_extremes(Prober& prober, const combine::Law& law, const std::string& head, const std::string& records) {
    if (!uses(law.combiner, {Op::Min, Op::Max})) return true;
    return std::ranges::all_of(std::array{"-987654321", "987654321", "0"}, [&](const char* value) {
        return explains(prober, law, observe(prober, law, {head + records, with_all_numbers(records, value), records}));
    });
}

void bound_totals(Prober& prober, combine::Law& law, const std::string& head, const std::string& records) {
    if (combine::flow_of(law.combiner) != combine::Flow::Reduce || !uses(law.combiner, {Op::Add, Op::Sum})) return;
    Totals(prober, law, head, records).bound();
}

}  // namespace kq::synth
