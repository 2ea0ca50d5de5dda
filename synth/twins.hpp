#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace kq::synth {

/// Copies of `record` that each differ from it in one field, which comes from `other` or is changed by a character.
/// With no separator, the fields are the runs of letters and digits. `wanted`, from 1, is among the changed fields.
std::vector<std::string> near_twins(std::string_view record, std::string_view other, char separator, uint32_t wanted);

/// For each word and each empty field of `record`, two copies with two other values in that place.
std::vector<std::array<std::string, 2>> fresh_twins(std::string_view record, char separator);

/// Records like `record`, but of kinds that a sample may lack, since a program's state may show only on those: with
/// its gaps filled, with gaps, with other letters, with its fields reversed, and with each of `literals` in it. Each
/// string holds records of one kind.
std::vector<std::string> rare_twins(std::string_view record, char separator, const std::vector<std::string>& literals);

}  // namespace kq::synth
