#pragma once

#include <string>

#include "reason/reason.hpp"

namespace kq::cli {

/// The reason in words that follow a command's name: "has a closed stdin". Empty if there is no reason.
std::string words_for(const Reason& reason);

}  // namespace kq::cli
