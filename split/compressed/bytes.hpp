#pragma once

#include <cstdint>
#include <string>
#include <string_view>

/// Numbers as the containers store them.
namespace kq::split {

inline std::string little_endian(uint64_t value, size_t count) {
    std::string bytes;
    for (; count > 0; --count, value >>= 8) bytes += static_cast<char>(value);
    return bytes;
}

/// Of up to eight bytes.
inline uint64_t from_little_endian(std::string_view bytes) {
    uint64_t value = 0;
    for (size_t i = bytes.size(); i-- > 0;) value = value << 8 | static_cast<uint8_t>(bytes[i]);
    return value;
}

/// The CRC-32 of gzip and xz. `before` is that of the bytes in front of these.
uint32_t crc_of(std::string_view bytes, uint32_t before = 0);

}  // namespace kq::split
