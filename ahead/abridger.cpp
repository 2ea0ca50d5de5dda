#include "ahead/abridger.hpp"

#include <algorithm>

namespace kq::ahead {

void Abridger::note(const Chain& chain, const exec::WholePipeline& pipeline) {
    const auto [entry, is_new] = patterns_.try_emplace(chain[0].facts().site, Pattern{pipeline});
    Pattern& pattern = entry->second;
    const exec::WholePipeline before = std::exchange(pattern.last, pipeline);
    const bool is_heard = table_.is_anonymous_pipe(chain.back().output_id());
    if (is_new || is_stopped_ || is_heard || !pattern.skipped.empty() || before.stages.size() != chain.size()) return;
    for (size_t i = 0; i < chain.size(); ++i) {
        const hook::Request& facts = chain[i].facts();
        const auto is_twin = [&](const shell::StandIn& other) { return other.facts().fork_key == facts.fork_key; };
        const bool is_constant = before.stages[i] == pipeline.stages[i] && facts.wiring.sole_reader &&
                                 std::ranges::count_if(chain, is_twin) == 1;
        if (!is_constant) pattern.varying = std::max(pattern.varying, i + 1);
    }
    // If nothing has changed so far, as in the inner turns of a nested loop, anything may be about to.
    if (key_of(before) == key_of(pipeline)) return;
    for (size_t i = pattern.varying; i < chain.size(); ++i) {
        const uint64_t key = pattern.skipped.emplace_back(chain[i].facts().fork_key + scout_);
        table_.skipped[key % hook::Table::kSlots] = key;
    }
}

size_t Abridger::length_from(const shell::StandIn& first) const {
    const auto found = patterns_.find(first.facts().site);
    return is_stopped_ || found == patterns_.end() || found->second.skipped.empty() ? 0 : found->second.varying;
}

bool Abridger::is_abridged(const Chain& chain) const {
    const auto found = patterns_.find(chain[0].facts().site);
    return found != patterns_.end() && !found->second.skipped.empty() && chain.size() == found->second.varying;
}

Description Abridger::complete(const Chain& chain, Description start) const {
    const exec::WholePipeline& last = patterns_.at(chain[0].facts().site).last;
    std::vector<exec::WholeStage>& stages = start.pipeline.stages;
    for (size_t i = 0; i < last.stages.size(); ++i) {
        if (i == stages.size()) stages.push_back(last.stages[i]);
        stages[i].errors = last.stages[i].errors;
        stages[i].errors_file = last.stages[i].errors_file;
        stages[i].errors_are_terminal = last.stages[i].errors_are_terminal;
    }
    start.pipeline.discards_output = last.discards_output;
    start.key = key_of(start.pipeline);
    return start;
}

void Abridger::stop() {
    is_stopped_ = true;
    for (const auto& [site, pattern] : patterns_) {
        for (const uint64_t key : pattern.skipped) table_.skipped[key % hook::Table::kSlots] = 0;
    }
}

}  // namespace kq::ahead
