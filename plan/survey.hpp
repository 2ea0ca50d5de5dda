#pragma once

#include <chrono>
#include <string>
#include <vector>

#include "plan/plan.hpp"
#include "synth/synthesizer.hpp"

namespace kq::plan {

/// Learns what make_plan() needs about a run of neighbours, by passing a sample of the real input through them and
/// probing them side by side. It ends with the first stage that can't be split or isn't worth probing.
std::vector<Stage> survey(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                          const std::string& sample, const Input& input, const Options& options);

/// How many of the leading stages have too little work to be surveyed, going by what they cost in earlier jobs.
size_t known_to_be_quick(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                         const Input& input, const Options& options);

/// Whether the filter prints the same for this line with a newline and without.
bool ignores_newline(const os::Command& filter, const std::string& line);

/// Whether the command, run as it stands on its real files, is over that soon: it seeks, as `tail` does.
bool ends_within(std::chrono::milliseconds patience, const os::Command& command, int input);

}  // namespace kq::plan
