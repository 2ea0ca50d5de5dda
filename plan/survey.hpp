#pragma once

#include <functional>
#include <string>
#include <vector>

#include "plan/plan.hpp"
#include "synth/synthesizer.hpp"

namespace kq::plan {

/// Learns what make_plan() needs about a run of neighbours, by passing a sample of the real input through them and
/// probing them side by side. It ends with the first stage that can't be split, or before a new command that
/// follows a table. If new commands aren't worth probing, every stage has the reason NoGain::NotWorthProbing.
/// `sample` is the input's opening. `spread` gives one from all over it, for a stage that prints nothing on that.
std::vector<Stage> survey(synth::Synthesizer& synthesizer, const std::vector<synth::Inspection>& inspections,
                          const std::string& sample, const Input& input, const Options& options,
                          const std::function<std::string()>& spread = {});

}  // namespace kq::plan
