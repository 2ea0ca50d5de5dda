#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "ahead/chain.hpp"
#include "plan/ahead.hpp"
#include "takeover/observer.hpp"

namespace kq::ahead {

/// What is known of one pipeline in the script's text, from all of its turns so far.
class Site {
public:
    explicit Site(const Chain& chain);

    /// Where it starts. Any thread may call.
    int line() const { return record_.line; }

    /// How many of the leading stages can run ahead; 0 if none can.
    size_t usable() const { return usable_; }
    /// The hook's keys for those stages.
    std::vector<uint64_t> keys() const { return {keys_.begin(), keys_.begin() + usable_}; }
    bool matches(const Chain& chain) const;
    const Reason& ruled_out() const { return ruled_out_; }

    /// This stage and those behind it can't run ahead.
    void rule_out(size_t stage, const Reason& why);

    /// Learn from a run whose files had `bytes`, and from one that was refused.
    void note_run(const exec::WholeRun& run, uint64_t bytes);
    void note_refusal(const exec::WholeRun& run);

    /// Why no guesses are made for it just now.
    Reason objection(const hook::Table& table) const;

    /// A guess was wrong. After a few of those the site sits out some turns.
    void strike(const hook::Table& table);
    bool is_regular() const { return sits_out_until_ == 0; }  ///< it has never been struck

    /// Whether a second run has shown that the result depends on none of these.
    bool is_indifferent_to(const std::vector<os::Glimpse>& glimpses) const;
    void note_indifference(const std::vector<os::Glimpse>& glimpses);
    bool was_checked() const { return was_checked_; }

    void count_ahead();
    void count_in_turn(const Reason& why);
    takeover::LoopRecord record(const hook::Table& table) const;

    std::optional<plan::TurnCost> cost;
    std::optional<double> speed_up;  ///< from splitting a turn
    bool was_claimed = false;        ///< bash has reached one of its guesses
    bool was_seen = false;           ///< bash has handed one of its turns over
    uint64_t guesses_made = 0;
    int misses = 0;          ///< turns in a row that matched no guess
    int checks_running = 0;  ///< second runs
    Reason passed_over;      ///< why the scout's latest turn wasn't guessed

    /// What the scout is told in place of a result that isn't there yet.
    std::string likely_output = "1\n";
    std::vector<os::Status> likely_statuses;
    uint64_t output_bytes = 0;  ///< of the latest turn

private:
    uint32_t visits(const hook::Table& table) const { return table.visits[keys_[0] % hook::Table::kCounters]; }

    std::vector<uint64_t> keys_;
    takeover::LoopRecord record_;
    size_t usable_;
    Reason ruled_out_;
    uint32_t strikes_ = 0;
    int refusals_ = 0;             // in a row
    uint32_t sits_out_until_ = 0;  // visits
    bool was_checked_ = false;
    std::map<std::string, uint32_t> harmless_;  // glimpses, with their counts
};

}  // namespace kq::ahead
