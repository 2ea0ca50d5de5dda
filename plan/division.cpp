// A part's text stays on the rank that made it, and is there the next segment's piece. So a part is sized for the two
// together: long against the start of their commands, short against the whole job, and small enough for memory.

#include "plan/division.hpp"

#include <algorithm>

#include "plan/audits.hpp"

namespace kq::plan {
namespace {

constexpr double kInflateSecondsPerByte = 1.5e-9;  // of text, by the library, with its checksum and its writing
constexpr double kPartsPerSlot = 4;                // their sizes are uneven, and slots idle while the last ones finish
constexpr double kStartUpsPerPart = 10;
constexpr double kLargestPartText = 16 << 20;
constexpr double kSmallestPartText = 64 << 10;
constexpr double kLeastGrowth = 0.25;      // a stage that prints less still has to read its part
constexpr size_t kFewestSlotsToGuess = 4;  // tracing a range inflates it twice more, so with fewer one pass is quicker

/// A part's text goes to scratch if it is too large for memory, and two for each slot may be there at once.
uint64_t most_part_text(const Options& options) {
    return std::max(options.keep_input / options.slots_per_rank / 2, options.memory / options.slots_per_rank / 4);
}

/// A part's text waits for the slower of two steps. In front of that one, the job keeps as many parts as memory has
/// room for, so that a slow part holds up no other, and each rank finds work on text of its own.
size_t wide_window(double part_text, const Options& options) {
    const double each = std::clamp(memory_per_slot(options) / 3 / (part_text + 1) - 1, 1.5, 4.0);
    return static_cast<size_t>(each * static_cast<double>(options.slots));
}

}  // namespace

bool inflates(const Stage& stage, const Options& options) {
    return stage.division && stage.division->law.inflates && options.optimize >= 2;
}

Reason objection_to_parts(const Stage& stage, const Input& input, const Options& options) {
    constexpr double kLargestShare = 0.6;  // the stages behind it would wait for that part, where bash has them work
    const auto largest = static_cast<double>(stage.division->largest_part);
    const double share = options.splits_anything() ? 1 : kLargestShare;
    if (input.complete && largest >= share * static_cast<double>(input.bytes)) return NoGain::OnePart;
    return largest * stage.measures.growth > static_cast<double>(most_part_text(options)) ? NoGain::LargePart
                                                                                          : Reason();
}

Divide divide_for(const std::vector<Stage>& stages, uint32_t stage, const Segment* next, const Input& input,
                  const Options& options) {
    const Measures& own = stages[stage].measures;
    const auto bytes = static_cast<double>(input.bytes);
    const auto slots = static_cast<double>(std::max<size_t>(options.slots, 2));
    const double growth = std::max(own.growth, kLeastGrowth);
    const SegmentCost behind = next != nullptr ? cost_of(stages, *next) : SegmentCost{};
    Divide divide{.stage = stage, .most_text = most_part_text(options), .inflates = inflates(stages[stage], options)};

    const double own_seconds = divide.inflates ? kInflateSecondsPerByte * own.growth : own.seconds_per_byte;
    const double other_seconds = own.growth * behind.seconds_per_byte;
    const double own_starts = divide.inflates ? 0 : stages[stage].division->law.audits_seams ? 4 : 1;
    const double start = own_starts * own.start_seconds + behind.start_seconds + behind.audit_seconds;
    double pays = kStartUpsPerPart * start / std::max(own_seconds + other_seconds, 1e-10);
    if (input.complete) pays = std::min(pays, bytes / slots);

    double fits = std::min(memory_per_slot(options) / 12 / behind.growth, kLargestPartText);
    if (next != nullptr) fits = std::max(fits, audited_size(behind, bytes * own.growth, options));
    const double least = options.splits_anything() ? 1 : kSmallestPartText / growth;
    double part = std::max(std::min(std::max(bytes / slots / kPartsPerSlot, pays), fits / growth), least);
    // Whole files need no cutting, so they may be as large as leaves the slots evenly loaded.
    double whole = std::max(2 * part, std::min(bytes / slots * 0.75, 4 * fits / growth));
    if (options.piece_size != 0) {
        part = std::max(static_cast<double>(options.piece_size) / std::max(own.growth, 1.0), 1.0);
        whole = 2 * part;
    }
    divide.part_bytes = static_cast<uint64_t>(part);
    divide.divided_above = static_cast<uint64_t>(std::min(whole, std::max(bytes / 2, part)));
    const double text = std::max(part, static_cast<double>(stages[stage].division->largest_part)) * own.growth;
    divide.pieces_ahead = wide_window(text, options);
    divide.parts_ahead = 2 * own_seconds > other_seconds ? divide.pieces_ahead : 0;
    divide.guesses_ahead = divide.inflates && options.slots >= kFewestSlotsToGuess;
    if (next == nullptr) return divide;

    constexpr uint64_t kLookAtSeam = 12 << 10;  // what finding the start of a record reads, if its lines are short
    const bool is_audited = audited_end(stages, *next, 0, 0) != next->first;
    divide.edge_bytes = kLookAtSeam + (is_audited ? audit_window(stages, *next, divide.divided_above * 8) : 0);
    divide.counts_lines = stages[next->first].law->record_lines > 1;
    return divide;
}

void keep_parts_whole(Cut& cut, const Divide& divide, const std::vector<Stage>& stages, const Segment& segment) {
    const auto text_of = [&](uint64_t bytes) {
        return static_cast<uint64_t>(static_cast<double>(bytes) * stages[divide.stage].measures.growth);
    };
    const Stage& last = stages[segment.last];
    // A sort gains from long runs, and its memory is bounded by their size.
    if (segment.method == Method::Combine && last.flow() == combine::Flow::Merge) return;
    const auto smallest = std::max(cut.sizes.least, static_cast<uint64_t>(kSmallestPartText));
    cut.enough = std::max(text_of(divide.part_bytes) / 8, std::min(cut.sizes.full, smallest));
    cut.whole_below = text_of(divide.divided_above) / 4 * 5;
}

}  // namespace kq::plan
