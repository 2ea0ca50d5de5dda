#pragma once

#include <string>
#include <vector>

#include "synth/prober.hpp"
#include "synth/synthesizer.hpp"

namespace kq::synth {

/// A guess at which words of a command name its input: argv[first, last).
struct Operands {
    size_t first = 0;
    size_t last = 0;

    size_t count() const { return last - first; }
};

/// The guesses worth probing, those with more operands first. The last has none. Throws Refusal if a word names a
/// FIFO or a device.
std::vector<Operands> guess_operands(const os::Command& command);

/// The command with other words for its operands.
os::Command with_operands(os::Command command, const Operands& operands, const std::vector<std::string>& words);

/// The first lines of the first operand, if there is one.
std::string sample_of(const os::Command& command, const Operands& operands);

/// What probes showed of one guess. It holds nothing of the operands, so it serves for other files too.
struct Manner {
    std::string refusal;
    bool needs_dash = false;  ///< "-" must stand in the operands' place
    bool ends_lines = false;
    bool copies = false;
    bool stops_early = false;
    bool prints_unasked = false;
    std::string only_for;  ///< not empty: the digest of the sample that gave too little evidence

    template <class Archive>
    void serialize(Archive& archive) {
        archive(refusal, needs_dash, ends_lines, copies, stops_early, prints_unasked, only_for);
    }
};

struct Finding {
    Manner manner;
    bool wrong_guess = false;  ///< the command needs one of these words: it is a program or a side file
    Refusal refusal;
    std::vector<std::string> files_read;
};

Finding probe_manner(const os::Command& command, const Operands& operands, bool stdin_is_file, Slots& slots);

}  // namespace kq::synth
