#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "reason/reason.hpp"

namespace kq::combine {

/// Totals are exact only while these fields of each line hold integers, or no number at all.
struct SummedFields {
    char separator = 0;            ///< 0: runs of blanks
    std::vector<uint32_t> fields;  ///< from 1; 0 is the whole line

    template <class Archive>
    void serialize(Archive& archive) {
        archive(separator, fields);
    }
};

/// What a piece must be like for the probes' evidence to cover it.
struct Guard {
    bool no_nul = false;         ///< the law wasn't shown to hold for NUL bytes
    bool only_utf8 = false;      ///< nor for invalid UTF-8
    bool needs_newline = false;  ///< nor for a last line without its newline
    bool no_nan = false;         ///< no word may start as a NaN does
    SummedFields summed;
    bool adds = true;       ///< the summed fields hold short integers, or no number
    bool compares = false;  ///< they hold a plain decimal, a word, or a gap: nothing or "-"
    bool no_gaps = false;
    uint64_t largest_total = 0;             ///< that it is known to print exactly; 0: any
    uint64_t narrowest_field = UINT64_MAX;  ///< a number that fills it can't be placed
    std::vector<std::string> mode_texts;    ///< that a piece must not hold

    /// Whether refuses_input() has anything to check.
    bool reads_input() const;
    /// `lines` is any run of whole lines of a piece (the last may lack its newline). Returns what is wrong, if
    /// anything. Runs over all the data, so it is tuned.
    Reason refuses_input(std::string_view lines) const;
    /// The same for the final result of a Flow::Reduce combiner: a total past what the command prints exactly,
    /// or too long for its field.
    Reason refuses_result(std::string_view output) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(no_nul, only_utf8, needs_newline, no_nan, summed, adds, compares, no_gaps, largest_total,
                narrowest_field, mode_texts);
    }
};

}  // namespace kq::combine
