#include "combine/guard.hpp"

#include <algorithm>
#include <cstring>

#include "combine/numbers.hpp"
#include "split/lines.hpp"

namespace kq::combine {
namespace {

constexpr size_t kSummedDigits = 15;  // a double holds these exactly

bool is_blank(char c) {
    return c == ' ' || c == '\t';
}

/// The length of the multi-byte character that `text` starts with, or 0 if it is invalid.
size_t character_length(std::string_view text) {
    const auto byte = [&](size_t i) { return static_cast<unsigned char>(text[i]); };
    const unsigned lead = byte(0);
    const size_t length = lead < 0xc2 || lead > 0xf4 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    if (length == 0 || text.size() < length) return 0;
    const unsigned low = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
    const unsigned high = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
    if (byte(1) < low || byte(1) > high) return 0;
    for (size_t i = 2; i < length; ++i) {
        if ((byte(i) & 0xc0) != 0x80) return 0;
    }
    return length;
}

bool is_utf8(std::string_view text) {
    using split::skip_ascii;
    for (size_t at = skip_ascii(text, 0); at < text.size(); at = skip_ascii(text, at)) {
        const size_t length = character_length(text.substr(at));
        if (length == 0) return false;
        at += length;
    }
    return true;
}

bool has_nan(std::string_view text) {
    const auto lower = [&](size_t at) { return static_cast<char>(text[at] | ' '); };
    for (size_t at = 0; at + 2 < text.size(); ++at) {
        if (lower(at) != 'n' || lower(at + 1) != 'a' || lower(at + 2) != 'n') continue;
        if (at == 0 || lower(at - 1) < 'a' || lower(at - 1) > 'z') return true;
    }
    return false;
}

/// Whether strtod would read a short integer from `field`, or nothing.
bool sums_exactly(std::string_view field) {
    size_t at = 0;
    while (at < field.size() && (field[at] == ' ' || (field[at] >= '\t' && field[at] <= '\r'))) ++at;
    if (at < field.size() && (field[at] == '-' || field[at] == '+')) ++at;
    const size_t start = at;
    while (at < field.size() && is_digit(field[at])) ++at;
    if (at - start > kSummedDigits) return false;
    const std::string_view rest = field.substr(at);
    if (rest.size() < 2) return true;
    if (rest[0] == '.') return !is_digit(rest[1]) && (at == start || (rest[1] | ' ') != 'e');
    if (at == start) {
        return rest.size() < 3 || (strncasecmp(rest.data(), "inf", 3) != 0 && strncasecmp(rest.data(), "nan", 3) != 0);
    }
    const bool exponent = (rest[0] | ' ') == 'e' && (is_digit(rest[1]) || rest[1] == '-' || rest[1] == '+');
    return !exponent && !((rest[0] | ' ') == 'x' && field.substr(start, at - start) == "0");
}

/// A word is compared as text, and is then above every number. Text such as "5x" would fall among the numbers.
bool compares_in_order(std::string_view field, bool no_gaps) {
    if (field.empty() || field == "-") return !no_gaps;
    return static_cast<unsigned char>(field[0]) >= 'A' || is_decimal(field);
}

bool fields_fit(std::string_view line, const Guard& guard, uint32_t last) {
    const SummedFields& summed = guard.summed;
    const auto fits = [&](std::string_view field) {
        return (!guard.adds || sums_exactly(field)) && (!guard.compares || compares_in_order(field, guard.no_gaps));
    };
    const auto wanted = [&](uint32_t field) { return std::ranges::find(summed.fields, field) != summed.fields.end(); };
    if (wanted(0) && !fits(line)) return false;
    size_t at = 0;
    for (uint32_t field = 1; field <= last; ++field, ++at) {
        if (at >= line.size()) return fits("");
        while (summed.separator == 0 && at < line.size() && is_blank(line[at])) ++at;
        const size_t start = at;
        while (at < line.size() && (summed.separator == 0 ? !is_blank(line[at]) : line[at] != summed.separator)) ++at;
        if (wanted(field) && !fits(line.substr(start, at - start))) return false;
    }
    return true;
}

}  // namespace

bool Guard::reads_input() const {
    return no_nul || only_utf8 || needs_newline || no_nan || !summed.fields.empty() || !mode_texts.empty();
}

Reason Guard::refuses_input(std::string_view lines) const {
    if (lines.empty()) return {};
    if (needs_newline && !lines.ends_with('\n')) return Fault::NoLastNewline;
    if (no_nul && lines.find('\0') != std::string_view::npos) return Fault::NulBytes;
    if (only_utf8 && !is_utf8(lines)) return Fault::InvalidUtf8;
    if (std::ranges::any_of(mode_texts,
                            [&](const std::string& text) { return lines.find(text) != std::string_view::npos; })) {
        return Fault::ControlSequence;
    }
    if (no_nan && has_nan(lines)) return Fault::NotANumber;
    if (summed.fields.empty()) return {};
    for (const uint32_t last = std::ranges::max(summed.fields); !lines.empty();) {
        if (fields_fit(split::take_bare_line(lines), *this, last)) continue;
        return adds ? Fault::InexactSum : Fault::MixedComparison;
    }
    return {};
}

Reason Guard::refuses_result(std::string_view output) const {
    if (largest_total == 0 && narrowest_field == UINT64_MAX) return {};
    for (const Form::Number& found : form_of(output, false).numbers) {
        if (found.number.size() >= narrowest_field) return Fault::FieldFull;
        if (largest_total != 0 &&
            std::abs(std::strtod(std::string(found.number).c_str(), nullptr)) > static_cast<double>(largest_total)) {
            return Fault::TotalOverflows;
        }
    }
    return {};
}

}  // namespace kq::combine
