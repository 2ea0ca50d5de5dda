#pragma once

#include <optional>
#include <string>

#include "plan/costs.hpp"
#include "synth/synthesizer.hpp"

namespace kq::takeover {

/// What earlier runs have shown about a command's speed and about inputs, kept in the cache of combiners. It is kept
/// for a day only: other data may cost more, and a stage that is left serial isn't measured again. Thread-safe.
class History {
public:
    explicit History(synth::Synthesizer& synthesizer) : notes_(synthesizer) {}

    void note_cost(const os::Command& filter, const plan::Cost& cost);
    std::optional<plan::Cost> cost_of(const os::Command& filter);

    /// How many cores it keeps busy by itself.
    void note_cores(const os::Command& filter, double cores);
    std::optional<double> cores_of(const os::Command& filter);

    /// A setback is a job that had to be redone, or that gained nothing. `signature` stands for its input and setting.
    void note_setback(const os::Command& filter, const std::string& signature);
    bool had_setback(const os::Command& filter, const std::string& signature);

private:
    synth::Synthesizer& notes_;
};

}  // namespace kq::takeover
