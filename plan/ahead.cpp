#include "plan/ahead.hpp"

#include <algorithm>
#include <cmath>

namespace kq::plan {
namespace {

using namespace std::chrono_literals;

/// Rank 0 forks each stage twice, in the scout and in bash, and hears from both. See docs/performance.md.
constexpr double kSecondsForATurn = 0.003;
constexpr double kSecondsForAStage = 0.002;
constexpr double kSecondsToScoutACommand = 0.0005;

/// A new command with less input than this is tried before it is guessed.
constexpr uint64_t kLittleInput = 64 << 10;

}  // namespace

void TurnCost::update(const TurnCost& latest) {
    *this = latest.seconds >= seconds * 0.8 ? latest : TurnCost{seconds * 0.8, bytes};
}

std::optional<std::chrono::microseconds> scout_patience(const Options& options) {
    if (options.splits_anything()) return 0us;
    return options.slots > 1 ? std::optional(5000us) : std::nullopt;
}

/// With many slots, that turn would be a large part of the loop's time, and would hold up the scout on rank 0.
bool scouts_first(const Options& options) {
    return options.slots >= 8 && !options.splits_anything();
}

/// A turn that runs ahead has its commands forked twice, and watched. With more slots, bash has no time to spare.
bool bash_takes_turns(const Options& options) {
    return options.slots <= 4 && !options.splits_anything();
}

bool is_quick(const std::optional<TurnCost>& known, uint64_t bytes, size_t stages) {
    if (!known) return bytes < kLittleInput;
    const double growth = static_cast<double>(bytes) / static_cast<double>(std::max(known->bytes, kLittleInput));
    return known->seconds * std::max(growth, 1.0) < kSecondsForATurn + kSecondsForAStage * static_cast<double>(stages);
}

bool is_better_split(uint64_t bytes, size_t turns, uint64_t all_bytes, std::optional<double> speed_up,
                     const Options& options) {
    if (bytes < options.min_input) return false;
    // Side by side, the turns take as long as the largest of them.
    const double side_by_side =
        std::min(static_cast<double>(turns), static_cast<double>(all_bytes) / static_cast<double>(bytes + 1));
    const double split = speed_up.value_or(static_cast<double>(options.slots));
    return split > 1.5 && side_by_side < split * 0.75;
}

size_t most_guesses(const Options& options) {
    return std::min<size_t>(8 * options.slots, 2 * options.slots + 256);
}

uint64_t room_for_guesses(const Options& options) {
    // Outputs of up to a megabyte wait in rank 0's memory, and it is also the only rank whose scratch is known.
    return std::min(options.keep_input, options.memory * options.ranks) / 2;
}

uint64_t room_for_a_guess(const Options& options) {
    return std::max<uint64_t>(std::min<uint64_t>(options.keep_input, uint64_t{1} << 40) / 2 / options.slots_per_rank,
                              1 << 20);
}

bool spares_rank_0(size_t its_slots, const Options& options) {
    return its_slots == 1 && options.slots >= 8;
}

uint32_t turns_to_sit_out(uint32_t strikes) {
    return strikes < 2 ? 0 : 1U << 2 * std::min(strikes - 1, 10U);
}

double pause_between_scouts(size_t commands, uint32_t fruitless) {
    const double cost = kSecondsToScoutACommand * static_cast<double>(commands + 2);
    return std::max(10 * cost, fruitless == 0 ? 0 : std::ldexp(0.005, static_cast<int>(std::min(fruitless, 7U))));
}

}  // namespace kq::plan
