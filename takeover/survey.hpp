#pragma once

#include <functional>
#include <string>
#include <vector>

#include "synth/synthesizer.hpp"
#include "takeover/history.hpp"
#include "takeover/sample_run.hpp"

namespace kq::takeover {

/// What a survey found out about a stage.
struct SurveyedStage : plan::Stage {
    std::string evidence;                 ///< for its law, in a few words
    std::vector<std::string> files_read;  ///< by its probes
};

/// Learns what the planner needs to know about neighbouring stages, by passing a sample of the real input through them
/// and probing them side by side.
class Survey {
public:
    /// The inspections must outlive the survey.
    Survey(synth::Synthesizer& synthesizer, History& history, const std::vector<synth::Inspection>& inspections,
           const plan::Input& input, const plan::Options& options)
        : synthesizer_(synthesizer), history_(history), inspections_(inspections), input_(input), options_(options) {}

    /// How many of the leading stages have too little work to be surveyed, going by their remembered costs.
    size_t known_to_be_quick();

    /// Ends with the first stage that can't be split. It also ends before an uncached command behind a stage that
    /// leaves one line for each distinct line, since only the job can tell how many that will be. If the uncached
    /// commands aren't worth probing, every stage has the reason NoGain::NotWorthProbing. `sample` is the input's
    /// opening. `spread` gives one from all over it, for a stage that prints nothing on that. Call it once.
    std::vector<SurveyedStage> run(const std::string& sample, const std::function<std::string()>& spread = {});

private:
    plan::Forecast forecast_for(size_t stage, const std::optional<plan::Cost>& cost);
    SurveyedStage& add_stage(SampleRun sample);
    std::string run_on_spread_sample(std::string text);
    bool is_worth_probing();
    void probe(size_t index);
    std::optional<synth::Trial> find_law(SurveyedStage& stage, const SampleRun& sample);
    void count_cores(size_t index);
    void probe_pair(size_t index);

    synth::Synthesizer& synthesizer_;
    History& history_;
    const std::vector<synth::Inspection>& inspections_;
    const plan::Input input_;
    const plan::Options options_;
    std::vector<SurveyedStage> stages_;
    std::vector<SampleRun> samples_;  // one for each stage
};

}  // namespace kq::takeover
