#pragma once

#include <chrono>
#include <optional>

#include "plan/stage.hpp"

/// What is worth running ahead of bash, and how far.
namespace kq::plan {

/// What a pipeline took, the last times that it ran whole.
struct TurnCost {
    double seconds = 0;  ///< of CPU time
    uint64_t bytes = 0;  ///< of the files that it named

    /// One quick turn doesn't make a loop quick.
    void update(const TurnCost& latest);
};

/// How long bash waits for a statement before it sends out a scout. Nothing if it never should.
std::optional<std::chrono::microseconds> scout_patience(const Options& options);

/// Whether a loop waits for its scout, so that even its first turn can run elsewhere.
bool scouts_first(const Options& options);

/// Whether bash runs one slot's share of the turns itself.
bool bash_takes_turns(const Options& options);

/// Whether a turn is over so soon that the scout may as well wait for its true output.
bool is_quick(const std::optional<TurnCost>& known, uint64_t bytes, size_t stages);

/// Whether a turn is better left for bash to reach, and then split. `turns` like it are in sight, with `all_bytes`.
/// `speed_up` is what splitting one has given.
bool is_better_split(uint64_t bytes, size_t turns, uint64_t all_bytes, std::optional<double> speed_up,
                     const Options& options);

/// How many guesses may wait for bash, and how many bytes their outputs may have together and each.
size_t most_guesses(const Options& options);
uint64_t room_for_guesses(const Options& options);
uint64_t room_for_a_guess(const Options& options);

/// Whether rank 0 has enough to do with the script and the scout.
bool spares_rank_0(size_t its_slots, const Options& options);

/// How many of its turns a site sits out after being guessed wrong this often.
uint32_t turns_to_sit_out(uint32_t strikes);

/// Seconds until the next scout. The last has seen `commands`, and `fruitless` in a row had none of their guesses used.
double pause_between_scouts(size_t commands, uint32_t fruitless);

}  // namespace kq::plan
