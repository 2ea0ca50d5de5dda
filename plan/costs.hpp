#pragma once

#include <optional>
#include <vector>

#include "plan/plan.hpp"

/// What commands cost, and so how much it pays to find out about them. Probing a new command takes about a hundred
/// runs of it, which a small job never earns back.
namespace kq::plan {

/// What a command took on real data. A sample is too small to show that, unless the command is very slow.
struct Cost {
    double seconds_per_byte = 0;
    double start_seconds = 0;
    double growth = 1;
    uint64_t seen_on = 0;   ///< the size of the pipeline's input, by which that is known again
    bool is_bound = false;  ///< an upper estimate from outside a job: a longer sample, or a run that ended at once

    template <class Archive>
    void serialize(Archive& archive) {
        archive(seconds_per_byte, start_seconds, growth, seen_on, is_bound);
    }
};

/// What is known of a stage before it is probed.
struct Forecast {
    std::optional<Cost> cost;
    bool copies = false;
    bool is_new = false;        ///< its law isn't in the cache
    bool rejects_text = false;  ///< it will be probed on real records alone
};

/// Whether the input is known to be small enough for the cost of planning to matter.
bool is_modest(const Input& input, const Options& options);
/// How many of the leading stages have too little work to be looked at, going by their remembered costs.
size_t known_to_be_quick(std::vector<Forecast> forecasts, const Input& input, const Options& options);
/// Whether splitting would soon repay the probes of the new commands. Each forecast has a cost.
bool repays_probes(const std::vector<Forecast>& forecasts, const Input& input, const Options& options);
/// What a stage's time for a byte counts for. `may_fold`: it brought the equal lines of its sample together.
double seconds_at_stake(double seconds_per_byte, bool may_fold);

/// Fills in the stage's time for a byte, once its start-up is known, from a run on a sample and from earlier jobs.
void estimate_time(Measures& measures, double sample_seconds, uint64_t sample_bytes, const std::optional<Cost>& known);
/// Whether threads of the stage's own could make splitting pointless.
bool cores_matter(const Stage& stage, const Options& options);
/// Whether the stage has so much work that a tenth of a second may be spent on counting its cores.
bool is_long_work(const Measures& measures, double bytes);

/// How large a sample to take from all over the input.
uint64_t spread_sample_bytes(const Input& input);
/// Whether loading its side files for each piece would take about as long as the stage's `bytes` of input.
bool has_large_side_files(const Measures& measures, double bytes, const Input& input, const Options& options);
/// Whether so little is projected to reach a stage that it needn't be looked at before that arrives.
bool is_negligible(double bytes, const Input& input, const Options& options);
/// Whether a stage behind a sort keeps so little that running both on each piece may save most of the merge.
bool may_select(const Stage& taker);

}  // namespace kq::plan
