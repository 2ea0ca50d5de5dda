#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "synth/prober.hpp"

/// Whether a command's named files are one stream: whether it does with them what its filter does with their
/// concatenation. That can depend on their names (`grep --exclude`) and first bytes (`gzip -dcf`), so it is asked of
/// these very files on every run. The command is run as it stands, and the sandbox shows it a short text under each
/// name.
namespace kq::synth {

enum class Likeness : uint8_t {
    Same,
    Unshown,  ///< the filter failed, or printed nothing
    Differs,
    ReadsStdinToo,
};

/// `prober` runs the filter. `sample` is of the files' concatenation.
Likeness compare_named(Prober& prober, const os::Command& command, const std::vector<std::string>& operands,
                       std::string_view sample);

/// Runs the command with these contents under the names of its operands, and a line on its stdin.
ProbeRun run_named(Prober& prober, const os::Command& command, const std::vector<std::string>& operands,
                   const std::vector<std::string>& contents);

}  // namespace kq::synth
