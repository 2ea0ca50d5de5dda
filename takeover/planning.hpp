#pragma once

#include "plan/hindsight.hpp"
#include "takeover/input.hpp"

/// Joins the pure planner to the world: it gathers what the planner asks for, and keeps what that concludes.
namespace kq::takeover {

/// Surveys the stages on their input, and has the planner decide. It sets the evidence and completes the snapshots of
/// those that the plan takes, and sets the input's signature.
plan::Plan choose_plan(Services& services, HeldStages stages, OpenedInput& input);

/// Remembers each stage's cost for the next run, and a stream on which the job gained nothing.
void learn_from(Services& services, HeldStages stages, const OpenedInput& input, const plan::Plan& plan,
                const plan::JobWork& work);

}  // namespace kq::takeover
