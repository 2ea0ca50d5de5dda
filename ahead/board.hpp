#pragma once

#include <deque>
#include <set>
#include <unordered_map>

#include "ahead/runner.hpp"

namespace kq::ahead {

/// The guesses that bash hasn't reached, in the scout's order, and the sites that they belong to. It decides which
/// guesses run, and drops those that bash has passed by.
class Board {
public:
    Board(takeover::Services& services, hook::Table& table, Post post);

    /// The site of a scout's chain.
    Site& site_of(const Chain& chain);
    /// The site that starts with this command, or null.
    Site* site_at(uint64_t key);

    /// Takes over an earlier scout's guess with this key, if there is one.
    bool adopt(Site& site, const std::string& key);
    void add(GuessPtr guess);
    bool is_full() const;
    bool has_started_any() const;  ///< of the present scout's guesses
    bool empty() const { return guesses_.empty(); }

    /// Bash has reached this pipeline. Null if it wasn't guessed.
    GuessPtr claim(Site& site, const std::string& key);
    void drop_all_of(const Site& site);
    void give_up(Guess& guess, const Reason& why) { runner_.give_up(guess, why); }

    /// A new scout starts from where bash is. What it doesn't guess again is dropped when it ends.
    void orphan_all();
    void drop_orphans();

    /// Bash has run a turn itself, perhaps split.
    void note_turn(uint64_t key, const takeover::PipelineRecord& record);

    /// Starts and settles what can be. Call it after any change.
    void advance();

    /// Cancels everything. Once the runner is idle, nothing more is posted.
    void clear();
    bool is_idle() const { return runner_.running() == 0; }

    std::vector<takeover::LoopRecord> records() const;

private:
    template <class Predicate>
    void drop_if(Predicate is_dropped);
    void count(const Guess& guess, int change);
    void release_held();
    void start_queued(uint64_t waiting);
    bool is_better_split(const Guess& guess, size_t turns, uint64_t all_bytes) const;

    const plan::Options& options_;
    hook::Table& table_;
    Runner runner_;
    std::deque<Site> all_sites_;
    std::unordered_map<uint64_t, Site*> sites_;       // by their first stage's key
    std::unordered_map<uint64_t, double> speed_ups_;  // by the same
    std::set<std::string> split_programs_;
    std::deque<GuessPtr> guesses_;  // claimed ones too, until they are settled
    bool may_release_ = false;
    size_t turns_dealt_ = 0;
};

}  // namespace kq::ahead
