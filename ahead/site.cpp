#include "ahead/site.hpp"

#include <algorithm>

#include "os/log.hpp"

namespace kq::ahead {

Site::Site(const Chain& chain) : record_{chain[0].source(), chain[0].line()}, usable_(chain.size()) {
    for (const shell::StandIn& stage : chain) {
        keys_.push_back(stage.facts().site);
        record_.programs.push_back(stage.command().argv[0]);
        if (stage.source() == record_.source) record_.line = std::min(record_.line, stage.line());
    }
}

bool Site::matches(const Chain& chain) const {
    return std::ranges::equal(chain, keys_, {}, [](const shell::StandIn& stage) { return stage.facts().site; });
}

void Site::rule_out(size_t stage, const Reason& why) {
    if (stage >= usable_) return;
    usable_ = stage;
    ruled_out_ = why;
    cost.reset();
}

void Site::note_run(const exec::WholeRun& run, uint64_t bytes) {
    refusals_ = 0;
    log::debug("line {}: {} took {:.4f} s whole", line(), record_.programs[0], run.cpu_seconds);
    cost ? cost->update({run.cpu_seconds, bytes}) : void(cost = {run.cpu_seconds, bytes});
    likely_statuses.clear();
    for (const exec::WholeRun::Stage& stage : run.stages) likely_statuses.push_back(stage.status);
}

/// One odd turn doesn't rule out a stage that has run well before.
void Site::note_refusal(const exec::WholeRun& run) {
    constexpr int kMostRefusals = 3;
    const bool is_passing = run.refusal.is(NoLaw::Cancelled) || run.refusal.is(Obstacle::StdinIsNoFile);
    if (!is_passing && (!cost || ++refusals_ >= kMostRefusals)) rule_out(run.culprit, run.refusal);
}

Reason Site::objection(const hook::Table& table) const {
    if (usable_ == 0) return ruled_out_;
    return visits(table) < sits_out_until_ ? Ahead::WrongTooOften : Reason();
}

void Site::strike(const hook::Table& table) {
    misses = 0;
    sits_out_until_ = std::max(visits(table), 1U) + plan::turns_to_sit_out(++strikes_);
}

bool Site::is_indifferent_to(const std::vector<os::Glimpse>& glimpses) const {
    return was_checked_ && std::ranges::all_of(glimpses, [&](const os::Glimpse& glimpse) {
               const auto known = harmless_.find(glimpse.what);
               return known != harmless_.end() && glimpse.count <= known->second;
           });
}

void Site::note_indifference(const std::vector<os::Glimpse>& glimpses) {
    was_checked_ = true;
    for (const auto& [what, count] : glimpses) harmless_[what] = std::max(harmless_[what], count);
}

void Site::count_ahead() {
    ++record_.ahead;
    misses = 0;
    strikes_ -= std::min(strikes_, 1U);
}

void Site::count_in_turn(const Reason& why) {
    const auto known =
        std::ranges::find_if(record_.others, [&](const auto& row) { return row.first.cause == why.cause; });
    known == record_.others.end() ? void(record_.others.emplace_back(why, 1)) : void(++known->second);
}

/// Bash doesn't ask about a turn for which no guess is waiting, so those are known only by their number.
takeover::LoopRecord Site::record(const hook::Table& table) const {
    takeover::LoopRecord record = record_;
    if (usable_ > 0) record.programs.resize(usable_);
    uint64_t counted = record.ahead;
    for (const auto& [why, count] : record.others) counted += count;
    record.turns = std::max<uint64_t>(visits(table), counted);
    if (record.turns == counted) return record;
    const Reason why = usable_ == 0 ? ruled_out_ : passed_over ? passed_over : Ahead::Late;
    const auto known =
        std::ranges::find_if(record.others, [&](const auto& row) { return row.first.cause == why.cause; });
    (known == record.others.end() ? record.others.emplace_back(why, 0) : *known).second += record.turns - counted;
    return record;
}

}  // namespace kq::ahead
