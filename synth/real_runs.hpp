#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "synth/experiment.hpp"

namespace kq::synth {

/// Makes experiments from the start of the real input, for a command that may have a format of its own. Invented or
/// shuffled lines would be garbage to it, and its way of failing on them could look like a law. So every piece here
/// is a run of whole records, as a framing has them, and the first piece starts where the input does.
class RealRuns {
public:
    /// Only the framing's records and priming count. The sample must outlive this object.
    RealRuns(Prober& prober, std::string_view sample, const combine::Law& framing);

    /// Whether the sample has enough records. Nothing below may be called otherwise.
    bool usable() const;

    /// The first few kilobytes in four pieces, two of which are single records. Most wrong framings fail on it.
    Experiment glance() const;

    /// As much of the sample as the command gets through quickly, in order. Call it before those below.
    Experiment contiguous();

    /// A record beside itself and beside its near twins, and all of them again far away, so that groups, ties and
    /// repeats occur. `picky`: a twin may be no valid record, so each is tried by itself first.
    Experiment twins(bool picky);

    /// Records of rare kinds, twice over. `literals` come from the command's arguments.
    Experiment rarities(const std::vector<std::string>& literals, bool picky);

    /// Two pieces that each have, in every place of a record, a value that the other lacks. Where any long run of the
    /// sample holds all of a column's values, their number looks like a maximum, and grouping by them may not show.
    Experiment fresh_values();
    /// Late records and then early ones. In a sorted input, the last value is else the largest too.
    Experiment backwards() const;

    /// Experiments that pass ten thousand records, if that is quick, and `count` records that are printed.
    std::vector<Experiment> lengths(size_t count);

    /// A record with these bytes in it, and others behind it.
    Experiment tainted(const std::string& bytes) const;

    /// What each piece is run behind.
    const std::string& head() const { return head_; }

    /// A few records, among which is one that the command prints something for, if any was found.
    std::string few_records() const;

    /// That record; of a group, its first line.
    std::string unit() const;

    /// The records of the longest input so far.
    size_t reach() const { return reach_; }

private:
    /// Records [first, end).
    struct Range {
        size_t first = 0;
        size_t end = 0;
    };

    std::string text(Range range) const;
    Range repeatable(Range range) const;
    size_t record_after(size_t first, size_t bytes) const;
    bool prints(Range range);
    void find_printed(const std::vector<Range>& pieces);
    char separator() const;
    std::vector<std::string> accepted(std::vector<std::string> pieces);

    Prober& prober_;
    std::string_view sample_;
    split::Records records_;
    std::string head_;
    std::vector<size_t> starts_;  // of each record, and then the end of the last
    size_t glanced_ = 0;          // records
    Range block_;                 // a long run that prints, if any does
    size_t printed_ = 0;          // one record that does
    double seconds_per_byte_ = 0;
    size_t reach_ = 0;
};

}  // namespace kq::synth
