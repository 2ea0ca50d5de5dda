#pragma once

#include <string>
#include <vector>

#include "synth/operands.hpp"
#include "synth/prober.hpp"
#include "synth/synthesizer.hpp"

namespace kq::synth {

/// The first records of the first operand, if there is one.
std::string sample_of(const os::Command& command, const Operands& operands);

/// What probes showed of one guess. It holds nothing of the operands, so it serves for other files too.
struct InputUse {
    Reason refusal;
    std::string stdin_word;  ///< what must stand in the operands' place, if anything: "-" or "/dev/stdin"
    bool ends_lines = false;
    bool copies = false;
    bool stops_early = false;
    bool prints_unasked = false;
    bool rejects_text = false;
    std::string only_for;  ///< not empty: the digest of the sample that gave too little evidence

    template <class Archive>
    void serialize(Archive& archive) {
        archive(refusal, stdin_word, ends_lines, copies, stops_early, prints_unasked, rejects_text, only_for);
    }
};

struct Finding {
    Operands operands;
    InputUse use;
    Refusal refusal;
    std::vector<std::string> files_read;
};

/// Tries the guesses in turn, and returns the one that is the command's input, or that best tells why none is.
Finding probe_input_use(const os::Command& command, const std::vector<Operands>& guesses, Stdin input,
                        ProbeLimit& limit);

/// The command as a filter from stdin.
os::Command filter_of(const os::Command& command, const Operands& operands, const InputUse& use);

}  // namespace kq::synth
