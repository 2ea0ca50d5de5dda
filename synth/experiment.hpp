#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "combine/law.hpp"
#include "combine/stream.hpp"
#include "synth/prober.hpp"

namespace kq::synth {

/// One input, as pieces. Pieces recur, within an experiment and among them, so one spawn can test many seams.
using Experiment = std::vector<std::string>;

std::string whole_of(const Experiment& experiment);

/// What the command printed for an experiment's pieces, run as a law says, and for the whole. It borrows from the
/// prober.
struct Observation {
    enum class Kind : uint8_t {
        Sound,
        Void,    ///< it failed on a piece, which a real run would notice
        Broken,  ///< no combiner can help: a status or a context's output doesn't fit
    };
    Kind kind = Kind::Sound;
    std::vector<combine::Partial> partials;
    std::string_view whole;
    int nothing_status = 0;   ///< that a piece ended with
    bool quit_early = false;  ///< some run left a part of its input unread
    /// Where pieces ended with a status: one of those, one of the others, and the head that they ran behind.
    std::string with_status;
    std::string without_status;
    std::string head;
};

/// Only the law's priming and records count here. A cut within a record moves to where one starts.
Observation observe(Prober& prober, const combine::Law& law, const Experiment& experiment);

/// `sort -m` on the outputs; nothing if it fails.
std::optional<std::string> merge(Prober& prober, const std::string& program, const std::vector<std::string>& flags,
                                 std::span<const combine::Partial> partials);

/// Whether the law's combiner gives the whole's output, when it is applied as a real run applies it.
bool explains(Prober& prober, const combine::Law& law, const Observation& observation);

/// Whether the observation is sound, and the law explains it.
bool holds(Prober& prober, const combine::Law& law, const Experiment& experiment);

}  // namespace kq::synth
