#include "synth/twins.hpp"

#include <algorithm>
#include <cctype>

namespace kq::synth {
namespace {

constexpr size_t kMostTwins = 6;

bool is_letter_or_digit(char c) {
    return static_cast<unsigned char>(c) < 0x80 && std::isalnum(c) != 0;
}

std::vector<std::string_view> fields_in(std::string_view record, char separator) {
    const auto ends_field = [&](char c) {
        return separator == 0 ? !is_letter_or_digit(c) : c == separator || c == '\n' || c == '\r';
    };
    std::vector<std::string_view> fields;
    for (size_t start = 0; start < record.size();) {
        const size_t end = std::find_if(record.begin() + start, record.end(), ends_field) - record.begin();
        if (end > start || (separator != 0 && record[end] == separator))
            fields.push_back(record.substr(start, end - start));
        start = end + 1;
    }
    return fields;
}

/// The field with another last letter or digit.
std::string nudged(std::string field) {
    const auto last = std::find_if(field.rbegin(), field.rend(), is_letter_or_digit);
    if (last == field.rend()) return field + "1";
    const bool is_highest = *last == '9' || *last == 'z' || *last == 'Z';
    *last = static_cast<char>(*last + (is_highest ? -1 : 1));
    return field;
}

}  // namespace

std::vector<std::string> near_twins(std::string_view record, std::string_view other, char separator, uint32_t wanted) {
    const bool is_one_line = std::ranges::count(record, '\n') <= 1;
    const std::vector<std::string_view> own = fields_in(record, is_one_line ? separator : '\0');
    const std::vector<std::string_view> others = fields_in(other, is_one_line ? separator : '\0');
    const size_t step = (own.size() + kMostTwins - 1) / kMostTwins;
    std::vector<std::string> twins;
    for (size_t i = 0; i < own.size(); ++i) {
        if (i % step != 0 && i + 1 != wanted) continue;
        std::string value(i < others.size() ? others[i] : own[i]);
        // One line of a record may have to be as long as another.
        if (!is_one_line) value = (value + std::string(own[i])).substr(0, own[i].size());
        if (value == own[i]) value = nudged(value);
        twins.emplace_back(record).replace(own[i].data() - record.data(), own[i].size(), value);
    }
    return twins;
}

}  // namespace kq::synth
