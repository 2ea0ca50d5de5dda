#pragma once

#include <cereal/archives/binary.hpp>
#include <cereal/types/optional.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <optional>
#include <sstream>
#include <string>

namespace kq::synth {

template <class Value>
std::string pack(const Value& value) {
    std::ostringstream stream;
    cereal::BinaryOutputArchive{stream}(value);
    return std::move(stream).str();
}

/// Nothing if the bytes end early. Lengths are trusted, so the bytes must have passed a checksum.
template <class Value>
std::optional<Value> unpack(const std::string& bytes) {
    std::istringstream stream(bytes);
    try {
        Value value{};
        cereal::BinaryInputArchive{stream}(value);
        return value;
    } catch (const std::exception&) {
        return std::nullopt;
    }
}

}  // namespace kq::synth
