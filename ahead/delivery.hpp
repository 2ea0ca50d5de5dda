#pragma once

#include "ahead/guess.hpp"
#include "takeover/held_stage.hpp"

namespace kq::ahead {

/// Gives bash a Ready guess's output, messages and statuses in place of the chain's own, if it would get the same by
/// running the chain now. Otherwise it releases the chain, and returns why. It blocks while the output has no room, and
/// doesn't throw. `arrival` is when bash got there, as of os::now().
Reason deliver(takeover::Services& services, Chain& chain, const Guess& guess, double arrival);

}  // namespace kq::ahead
