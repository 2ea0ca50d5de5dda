#pragma once

#include <vector>

#include "plan/pass.hpp"

/// What the stages would take, and so whether probing and splitting them can pay.
namespace kq::plan {

/// Fills in the stage's time for a byte, once its start-up is known.
void estimate_cost(synth::Synthesizer& synthesizer, Stage& stage, const Pass& pass);

/// Fills in the stage's use of cores, where that could make splitting pointless. Call it while nothing else runs.
void estimate_cores(synth::Synthesizer& synthesizer, Stage& stage, const Pass& pass, const Options& options);

/// Whether splitting would soon repay the probes of the new commands. If not, their costs are remembered.
bool worth_probing(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                   const std::vector<Pass>& passes, const Input& input, const Options& options);

/// How many of the leading stages have too little work to be surveyed, going by their remembered costs.
size_t known_to_be_quick(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                         const Input& input, const Options& options);

}  // namespace kq::plan
