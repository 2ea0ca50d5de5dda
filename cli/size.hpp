#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace kq::cli {

/// "4096", "48K", "1.5G", "64MiB". The units are powers of 1,024.
std::optional<uint64_t> parse_size(std::string_view text);

/// "512 B", "48.0 KiB", "1.5 GiB".
std::string print_size(uint64_t bytes);

}  // namespace kq::cli
