#include "synth/twins.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <iterator>

namespace kq::synth {
namespace {

constexpr size_t kMostTwins = 6;
constexpr size_t kMostLiterals = 16;
constexpr size_t kMostFreshPlaces = 256;
constexpr size_t kMostGaps = 64;
constexpr std::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

bool is_letter_or_digit(char c) {
    return static_cast<unsigned char>(c) < 0x80 && std::isalnum(c) != 0;
}

using Fields = std::vector<std::string_view>;

/// Only a record of one line has fields between separators, and only those can be empty.
Fields fields_in(std::string_view record, char separator) {
    if (std::ranges::count(record, '\n') > 1) separator = 0;
    record = record.substr(0, record.find_last_not_of("\r\n") + 1);
    const auto ends_field = [&](char c) { return separator == 0 ? !is_letter_or_digit(c) : c == separator; };
    Fields fields;
    for (size_t start = 0; start <= record.size();) {
        const size_t end = std::find_if(record.begin() + start, record.end(), ends_field) - record.begin();
        if (end > start || separator != 0) fields.push_back(record.substr(start, end - start));
        start = end + 1;
    }
    return fields;
}

/// The record with `change(index, field)` in place of each of its fields.
template <class Change>
std::string changed(std::string_view record, const Fields& fields, Change change) {
    std::string twin(record);
    for (size_t i = fields.size(); i-- > 0;) {
        twin.replace(fields[i].data() - record.data(), fields[i].size(), change(i, std::string(fields[i])));
    }
    return twin;
}

/// `front` over the start of the field. One line of a record may have to be as long as another.
std::string overlaid(std::string field, std::string_view front) {
    front = front.substr(0, field.size());
    return field.replace(0, front.size(), front);
}

/// The field with its last letter or digit moved by one or two steps.
std::string nudged(std::string field, int steps = 1) {
    const auto last = std::find_if(field.rbegin(), field.rend(), is_letter_or_digit);
    if (last == field.rend()) return field + std::to_string(steps);
    const char highest = std::isdigit(*last) != 0 ? '9' : std::isupper(*last) != 0 ? 'Z' : 'z';
    *last = static_cast<char>(*last + (*last + 2 > highest ? -steps : steps));
    return field;
}

}  // namespace

std::vector<std::string> near_twins(std::string_view record, std::string_view other, char separator, uint32_t wanted) {
    const bool is_one_line = std::ranges::count(record, '\n') <= 1;
    const Fields own = fields_in(record, separator);
    const Fields others = fields_in(other.substr(0, is_one_line ? other.find('\n') : other.size()), separator);
    const size_t step = (own.size() + kMostTwins - 1) / kMostTwins;
    std::vector<std::string> twins;
    for (size_t i = 0; i < own.size(); ++i) {
        if (i % step != 0 && i + 1 != wanted) continue;
        std::string value(i < others.size() ? others[i] : own[i]);
        if (!is_one_line) value = overlaid(std::string(own[i]), value);
        if (value == own[i]) value = nudged(value);
        twins.push_back(changed(record, {own[i]}, [&](size_t, const std::string&) { return value; }));
    }
    return twins;
}

std::vector<std::array<std::string, 2>> fresh_twins(std::string_view record, char separator) {
    Fields places = fields_in(record, 0);
    std::ranges::copy_if(fields_in(record, separator), std::back_inserter(places), &std::string_view::empty);
    places.resize(std::min(places.size(), kMostFreshPlaces));
    std::vector<std::array<std::string, 2>> twins;
    for (const std::string_view place : places) {
        const auto with = [&](int steps) {
            return changed(record, {place}, [&](size_t, std::string word) { return nudged(std::move(word), steps); });
        };
        twins.push_back({with(1), with(2)});
    }
    return twins;
}

std::vector<std::string> rare_twins(std::string_view record, char separator, const std::vector<std::string>& literals) {
    const Fields fields = fields_in(record, separator);
    const Fields words = fields_in(record, 0);
    if (words.empty()) return {};
    const Fields longest{*std::ranges::max_element(words, {}, &std::string_view::size)};
    std::string letters;
    for (std::string_view rest = kAlphabet; !rest.empty();
         rest.remove_prefix(std::min(rest.size(), longest[0].size()))) {
        letters += changed(record, longest, [&](size_t, std::string word) { return overlaid(std::move(word), rest); });
    }
    std::array<std::string, 2> marked;
    for (size_t i = 0; i < std::min(literals.size(), kMostLiterals); ++i) {
        const auto mark = [&](size_t, std::string word) { return overlaid(std::move(word), literals[i]); };
        marked[0] += changed(record, {words[0]}, [&](size_t, const std::string& word) { return literals[i] + word; });
        marked[1] += changed(record, longest, mark);
    }
    std::vector<std::string> twins{letters, marked[0], marked[1]};
    if (separator != 0 && std::ranges::count(record, '\n') <= 1) {
        std::string gaps;
        for (size_t i = 1; i < std::min(fields.size(), kMostGaps); ++i) {
            gaps += changed(record, {fields[i]}, [](size_t, const std::string&) { return ""; });
        }
        twins.insert(
            twins.end(),
            {changed(record, fields, [](size_t, const std::string& field) { return field.empty() ? "7" : field; }),
             changed(record, fields, [&](size_t i, const std::string&) { return fields[fields.size() - 1 - i]; }),
             gaps});
    }
    std::erase_if(twins, [&](const std::string& twin) { return twin.empty() || twin == record; });
    return twins;
}

}  // namespace kq::synth
