#include "synth/real_runs.hpp"

#include <algorithm>

#include "split/context.hpp"
#include "split/layout.hpp"
#include "split/lines.hpp"
#include "synth/twins.hpp"

namespace kq::synth {
namespace {

constexpr size_t kFewestRecords = 6;
constexpr size_t kGlanceBytes = 2 << 10;
constexpr size_t kLongRecords = 10007;
constexpr size_t kLongestBytes = 8 << 20;
constexpr double kQuickSeconds = 0.2;
constexpr size_t kMostTriedPlaces = 32;
constexpr size_t kFewRecords = 4;

}  // namespace

RealRuns::RealRuns(Prober& prober, std::string_view sample, const combine::Law& framing)
    : prober_(prober), sample_(sample), records_(framing.records) {
    const split::Text all = split::text_in(sample);
    size_t start = split::Context(framing.priming.head_lines, 0, records_).pass(all);
    head_ = sample.substr(0, start);
    for (; start < sample.size(); start = split::record_start_in(all, records_, start + 1, all.size)) {
        starts_.push_back(start);
    }
    // A sample ends with a marked record, but it may end in the middle of any other kind.
    const bool ends_record = records_.start <= split::Records::Start::Marked;
    if (ends_record) starts_.push_back(sample.size());
    if (usable()) glanced_ = std::min(record_after(4, kGlanceBytes), starts_.size() - 2);
}

bool RealRuns::usable() const {
    return starts_.size() > kFewestRecords;
}

std::string RealRuns::text(Range range) const {
    return std::string(sample_.substr(starts_[range.first], starts_[range.end] - starts_[range.first]));
}

/// The first record that starts that many bytes past record `first`; or else the number of records.
size_t RealRuns::record_after(size_t first, size_t bytes) const {
    const auto found = std::ranges::lower_bound(starts_, starts_[first] + std::max<size_t>(bytes, 1));
    return std::min<size_t>(found - starts_.begin(), starts_.size() - 1);
}

Experiment RealRuns::glance() const {
    return {head_ + text({0, 2}), text({2, 3}), text({3, 4}), text({4, glanced_})};
}

bool RealRuns::prints(Range range) {
    const std::string& output = prober_.run(head_ + text(range)).output;
    return output != prober_.run(head_).output && !output.empty();
}

Experiment RealRuns::contiguous() {
    Experiment experiment = glance();
    const std::string glanced = whole_of(experiment);
    // The start-up is taken half as much again, to allow for its noise.
    const double work = prober_.run(glanced).cpu_seconds - 1.5 * prober_.quickest_seconds();
    const double affordable = kQuickSeconds / std::max(work, 1e-6) * static_cast<double>(glanced.size());
    const size_t end = record_after(glanced_, static_cast<size_t>(affordable));
    std::vector<Range> pieces{{2, 3}, {3, 4}, {4, glanced_}};
    for (size_t parts = 3, first = glanced_; first < end; --parts) {
        const size_t next = parts == 1 ? end : record_after(first, (starts_[end] - starts_[first]) / parts);
        pieces.push_back({std::exchange(first, next), next});
        experiment.push_back(text(pieces.back()));
    }
    const std::string whole = whole_of(experiment);
    std::vector<std::string> inputs{whole, head_};
    for (const Range& piece : pieces) inputs.push_back(head_ + text(piece));
    prober_.prepare(inputs);
    const double seconds = prober_.run(whole).cpu_seconds - prober_.quickest_seconds();
    seconds_per_byte_ = seconds / static_cast<double>(whole.size());
    reach_ = end;
    find_printed(pieces);
    return experiment;
}

/// A filter shows what it does with repeats only on a record that it lets through.
void RealRuns::find_printed(const std::vector<Range>& pieces) {
    const auto is_printed = [&](Range range) { return prints(range); };
    const auto last = std::find_if(pieces.rbegin(), pieces.rend(), is_printed);
    block_ = last == pieces.rend() ? pieces.back() : *last;
    printed_ = 2;
    if (last == pieces.rend()) return;
    Range range = *std::ranges::find_if(pieces, is_printed);
    while (range.end - range.first > 1) {
        const size_t middle = (range.first + range.end) / 2;
        range = prints({range.first, middle}) ? Range{range.first, middle} : Range{middle, range.end};
    }
    printed_ = range.first;
}

std::string RealRuns::unit() const {
    const std::string record = text({printed_, printed_ + 1});
    return records_.start == split::Records::Start::NewKey ? record.substr(0, record.find('\n') + 1) : record;
}

char RealRuns::separator() const {
    return records_.separator != 0 ? records_.separator : split::guess_layout(sample_).separator;
}

std::vector<std::string> RealRuns::accepted(std::vector<std::string> pieces) {
    std::vector<std::string> inputs;
    inputs.reserve(pieces.size());
    for (const std::string& piece : pieces) inputs.push_back(head_ + piece);
    prober_.prepare(inputs);
    std::erase_if(pieces, [&](const std::string& piece) { return prober_.run(head_ + piece).failed; });
    return pieces;
}

Experiment RealRuns::twins(bool picky) {
    const std::string record = unit();
    const size_t far = (printed_ + starts_.size() / 2) % (starts_.size() - 1);
    std::vector<std::string> all = near_twins(record, text({far, far + 1}), separator(), records_.field);
    if (picky) {
        all = accepted(std::move(all));
    } else {
        std::string paired;
        for (const std::string& twin : all) paired += twin + record;
        all = {paired + whole_of(all)};
    }
    Experiment experiment{glance()[0], record};
    for (const std::string& twin : all) experiment.insert(experiment.end(), {record, twin});
    experiment.push_back(text(block_));
    experiment.insert(experiment.end(), all.rbegin(), all.rend());
    experiment.insert(experiment.end(), {record, text(block_)});
    std::erase(experiment, "");
    return experiment;
}

Experiment RealRuns::rarities(const std::vector<std::string>& literals, bool picky) {
    std::vector<std::string> pieces = rare_twins(unit(), separator(), literals);
    // A picky program may tell its format from the first record, so that is a real one.
    for (std::string& piece : pieces) piece.insert(0, picky ? unit() : "");
    pieces = accepted(std::move(pieces));
    Experiment experiment{glance()[0]};
    for (int round = 0; round < 2; ++round) experiment.insert(experiment.end(), pieces.begin(), pieces.end());
    return experiment;
}

Experiment RealRuns::fresh_values() {
    std::vector<std::array<std::string, 2>> twins = fresh_twins(unit(), separator());
    const auto piece = [&](size_t side) {
        std::string text = unit();
        for (const auto& pair : twins) text += pair[side];
        return text;
    };
    if (accepted({piece(0), piece(1)}).size() < 2) {
        // Some places take no other value, as a format's keywords don't. Each must now be tried by itself.
        twins.resize(std::min(twins.size(), kMostTriedPlaces));
        std::vector<std::string> pairs;
        pairs.reserve(twins.size());
        for (const auto& [one, other] : twins) pairs.push_back(unit() + one + other);
        pairs = accepted(std::move(pairs));
        std::erase_if(twins,
                      [&](const auto& pair) { return std::ranges::count(pairs, unit() + pair[0] + pair[1]) == 0; });
    }
    return {head_ + piece(0), piece(1)};
}

Experiment RealRuns::backwards() const {
    return {head_ + text(block_), text({4, glanced_}), text({3, 4}), text({2, 3})};
}

/// Copies of a run of groups that starts and ends with one key would meet within a group, where there is no seam. An
/// experiment on them would then be one piece, and fit any law.
RealRuns::Range RealRuns::repeatable(Range range) const {
    const std::string once = text(range);
    const std::string twice = once + once;
    const bool has_seam =
        split::record_start_in(split::text_in(twice), records_, once.size(), once.size() + 1) == once.size();
    if (records_.start != split::Records::Start::NewKey || has_seam) return range;
    if (range.end - range.first > 1) return {range.first, range.end - 1};
    return {range.first - 1, range.end};
}

std::vector<Experiment> RealRuns::lengths(size_t count) {
    const Range range = repeatable(block_);
    const std::string block = text(range);
    const size_t records = range.end - range.first;
    const double affordable = std::min<double>(kQuickSeconds / std::max(seconds_per_byte_, 1e-12), kLongestBytes);
    const size_t wanted =
        std::min({kLongRecords / records, static_cast<size_t>(affordable) / block.size(), size_t{256}});
    const size_t blocks = std::max(wanted, count / records) + 1;
    reach_ = std::max({reach_, blocks * records, 2 * count});
    std::vector<Experiment> experiments{Experiment(blocks + 1, block)};
    experiments[0][0] = glance()[0];
    if (count > 1) {
        // Under a rule for groups, a line of the group before parts the copies.
        const bool has_groups = records_.start == split::Records::Start::NewKey;
        const std::string parting =
            has_groups ? std::string(split::first_line(text({printed_ - 1, printed_}))) + '\n' : "";
        const std::string many = whole_of(Experiment(count + 1, unit() + parting));
        experiments.push_back({glance()[0], many, many});
    }
    return experiments;
}

Experiment RealRuns::tainted(const std::string& bytes) const {
    std::string record = unit();
    record.insert(record.find('\n') / 2 + (record[0] == '\n' ? 0 : 1), bytes);
    return {glance()[0], record + text({4, glanced_}), text(block_)};
}

std::string RealRuns::few_records() const {
    return text({printed_, std::min(printed_ + kFewRecords, starts_.size() - 1)});
}

}  // namespace kq::synth
