#include "cli/size.hpp"

#include <fmt/core.h>

#include <cctype>
#include <charconv>
#include <cmath>

namespace kq::cli {
namespace {

constexpr std::string_view kUnits = "KMGTP";
constexpr double kLargest = 0x1p60;

}  // namespace

std::optional<uint64_t> parse_size(std::string_view text) {
    if (text.empty() || std::isdigit(static_cast<unsigned char>(text[0])) == 0) return std::nullopt;
    double number = 0;
    const auto [end, error] = std::from_chars(text.begin(), text.end(), number, std::chars_format::fixed);
    std::string_view unit(end, text.end());
    const size_t power = unit.empty() ? 0 : kUnits.find(static_cast<char>(std::toupper(unit[0] & 0x7f))) + 1;
    if (power > 0) unit.remove_prefix(1);
    const bool is_known = unit.empty() || unit == "B" || (power > 0 && unit == "iB");
    const double bytes = std::ldexp(number, static_cast<int>(10 * power));
    if (error != std::errc() || !is_known || bytes > kLargest || (power == 0 && bytes != std::floor(bytes))) {
        return std::nullopt;
    }
    return static_cast<uint64_t>(bytes);
}

std::string print_size(uint64_t bytes) {
    if (bytes < 1024) return fmt::format("{} B", bytes);
    double number = static_cast<double>(bytes) / 1024;
    size_t unit = 0;
    for (; number >= 1024 && unit + 1 < kUnits.size(); ++unit) number /= 1024;
    return fmt::format("{:.1f} {}iB", number, kUnits[unit]);
}

}  // namespace kq::cli
