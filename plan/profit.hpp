#pragma once

#include <optional>
#include <vector>

#include "plan/plan.hpp"

/// Whether splitting pays: before the input is taken, and once a plan has been made.
namespace kq::plan {

/// Half of an ordinary pipe. A writer that has this much waiting has a lot to say.
inline constexpr uint64_t kBulk = 32 << 10;

/// Whether this many bytes are too few to split.
bool is_small(uint64_t bytes, const Options& options);
/// How much of a stream to wait for before it is judged. Its pipe holds that much only if it `may_widen`.
uint64_t bytes_to_await(bool may_widen, const Options& options);
/// Why an input, with as much of it as came in time, is best left alone.
Reason objection_to_input(const Input& input, const Options& options);

/// Whether the stage's combiner would run it again on nearly as much as it was given.
bool reruns_too_much(const Stage& stage, const Options& options);
/// Whether splitting this much input would cost the stages what it saves.
bool has_little_work(const std::vector<Stage>& stages, uint64_t bytes, const Options& options);
/// Why the plan's stages would be over sooner as they are.
Reason lack_of_profit(const Plan& plan, const Input& input, const Options& options);

/// The first stage may seek, as `tail` does, and so need none of the work that its sample suggests. If that is worth
/// finding out, this is how long to let it run on the real files.
std::optional<double> seconds_to_try_whole(const Plan& plan, const Input& input, const Options& options);
/// Whether a reader that stops early, right behind the plan, would soon end the work on a stream or on divided files.
bool is_soon_cut_short(const Plan& plan, const Input& input);

}  // namespace kq::plan
