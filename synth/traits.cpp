#include <algorithm>

#include "split/lines.hpp"
#include "synth/plain_locale.hpp"
#include "synth/search.hpp"
#include "synth/totals.hpp"

namespace kq::synth {
namespace {

constexpr uint64_t kExactInDouble = uint64_t{1} << 53;
constexpr uint64_t kExactInInt = (uint64_t{1} << 31) - 1;

/// Whether the law holds around lines that end in `odd` bytes: before and after a piece that has none. The first two
/// are twins that may collate as equal, and the last one also ends the piece.
bool tolerates(Experimenter& experimenter, const combine::Law& law, const Lines& odd) {
    const std::string& plain = experimenter.seed()[1];
    std::string tainted = split::join_lines(odd) + odd[0] + "\n";
    for (const std::string& line : split::bare_lines_of(plain)) tainted += line + "\n" + line + odd[0] + "\n";
    for (const std::string& bytes : odd) tainted += std::string(split::last_nonempty_line(plain)) + bytes + "\n";
    return holds(experimenter.prober(), law, {plain, tainted, plain, tainted});
}

combine::Guard guard_for(Experimenter& experimenter, const combine::Law& law) {
    Prober& prober = experimenter.prober();
    const reading::Reading& reading = experimenter.reading();
    const std::string& plain = experimenter.seed()[1];
    const InputGenerator& generator = experimenter.generator();
    combine::Guard guard = strict_guard(reading);
    guard.no_nul = !tolerates(experimenter, law, {std::string("\0y", 2), std::string("\0z", 2)});
    // Bytes that start nothing, a stray continuation, an overlong form, a surrogate, and characters that are cut short.
    const Lines invalid{"\xff", "\xfe", "\x80", "\xc0\x8a", "\xed\xa0\x80", "\xf0\x9f", "\xe9"};
    guard.only_utf8 = reading.decodes_newlines || !tolerates(experimenter, law, invalid);
    Experiment open_ended = experimenter.seed();
    const std::string last(split::last_nonempty_line(plain));
    open_ended[1] += last + "\n";
    open_ended.push_back(last);
    guard.needs_newline = last.empty() || !holds(prober, law, open_ended);
    if (guard.compares && !guard.summed.fields.empty()) {
        const std::string gaps = "\n" + generator.row_of("-");
        guard.no_gaps = !holds(prober, law, {plain, gaps + plain, plain + gaps + generator.row_of("77777"), plain});
    }
    if (reading.memory.totals) {
        const std::string large = generator.row_of("1500000000001") + generator.row_of("2300000000017");
        const Observation observation = observe(prober, law, {plain, large, large});
        const bool shown =
            static_cast<bool>(combine::Guard{.largest_total = kExactInInt}.refuses_result(observation.whole));
        const bool exact = shown && holds(prober, law, {plain, large, large});
        guard.largest_total = exact ? kExactInDouble : kExactInInt;
    }
    return guard;
}

/// Lines for the law's head, if it has one.
std::string head_for(Experimenter& experimenter, const combine::Law& law) {
    return experimenter.generator().of_length(law.priming.head_lines);
}

/// A proposal: the flags without -u, and stable.
std::vector<std::string> keeping_ties(const std::vector<std::string>& flags) {
    std::vector<std::string> kept{"-s"};
    bool is_value = false;
    for (std::string flag : flags) {
        if (!std::exchange(is_value, false) && flag.starts_with('-')) {
            if (flag.starts_with("--u")) continue;
            const size_t value = flag.starts_with("--") ? 0 : std::min(flag.find_first_of("ktoST"), flag.size());
            is_value = value + 1 == flag.size();
            const auto end = flag.begin() + static_cast<ptrdiff_t>(value);
            flag.erase(std::remove(flag.begin(), end, 'u'), end);
            if (flag == "-") continue;
        }
        kept.push_back(std::move(flag));
    }
    return kept;
}

bool is_subsequence(std::string_view part, std::string_view all) {
    while (!part.empty() && !all.empty()) {
        if (split::take_bare_line(all) == split::first_line(part)) split::take_bare_line(part);
    }
    return part.empty();
}

void probe_ties(Experimenter& experimenter, combine::Law& law) {
    Prober& prober = experimenter.prober();
    const Experiment& seed = experimenter.seed();
    const std::string& first = prober.run(seed[0]).output;
    const std::string& second = prober.run(seed[1]).output;
    const std::array<combine::Partial, 3> runs{{{first}, {second}, {first}}};
    const size_t size = 2 * first.size() + second.size();
    const auto merged = merge(prober, law.merging.program, law.combiner.flags, runs);
    law.merging.drops_ties = !merged || merged->size() != size;
    law.merging.rank_flags = law.merging.drops_ties ? keeping_ties(law.combiner.flags) : law.combiner.flags;
    const auto ranked =
        law.merging.drops_ties ? merge(prober, law.merging.program, law.merging.rank_flags, runs) : merged;
    law.merging.can_rank = merged && ranked && ranked->size() == size && is_subsequence(*merged, *ranked);
    if (!law.merging.can_rank) law.merging.rank_flags.clear();
}

}  // namespace

void probe_traits(Experimenter& experimenter, combine::Law& law) {
    Prober& prober = experimenter.prober();
    const std::string whole = whole_of(experimenter.seed());
    law.guard = guard_for(experimenter, law);
    if (!experimenter.is_read()) bound_totals(prober, law, head_for(experimenter, law), experimenter.seed()[1]);
    law.any_feed = prober.run_afresh(whole, {.input_is_file = true}).same_as(prober.run(whole));
    law.dies_of_sigpipe = prober.dies_of_sigpipe(whole);
    law.plain = probe_plain_locale(experimenter);
    if (law.combiner.op == combine::Op::Merge) probe_ties(experimenter, law);
}

}  // namespace kq::synth
