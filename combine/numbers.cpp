#include "combine/numbers.hpp"

#include <algorithm>
#include <charconv>
#include <cstdint>

namespace kq::combine {
namespace {

constexpr size_t kIntegerDigits = 18;

std::string_view without_sign(std::string_view text) {
    return text.substr(text.starts_with('-') ? 1 : 0);
}

template <class Number>
Number value_of(std::string_view text) {
    Number value = 0;
    std::from_chars(text.data(), text.data() + text.size(), value);
    return value;
}

// An exponent counts as part of the number, so that 1e+06 is never taken for two integers.
size_t number_length(std::string_view text) {
    const auto digits_after = [&](size_t at, std::string_view lead) {
        size_t end = at + lead.size();
        if (!text.substr(at).starts_with(lead)) return at;
        while (end < text.size() && is_digit(text[end])) ++end;
        return end > at + lead.size() ? end : at;
    };
    const size_t whole = digits_after(0, text.starts_with('-') ? "-" : "");
    return whole == 0 ? 0 : digits_after(digits_after(digits_after(whole, "."), "e+"), "e-");
}

}  // namespace

bool is_natural(std::string_view text) {
    return !text.empty() && std::ranges::all_of(text, is_digit);
}

bool is_integer(std::string_view text) {
    const std::string_view digits = without_sign(text);
    return is_natural(digits) && digits.size() <= kIntegerDigits && (digits.front() != '0' || text == "0");
}

bool is_decimal(std::string_view text) {
    text = without_sign(text);
    const size_t point = text.find('.');
    return is_natural(text.substr(0, point)) && (point == std::string_view::npos || is_natural(text.substr(point + 1)));
}

std::string add_naturals(std::string_view a, std::string_view b) {
    std::string sum(std::max(a.size(), b.size()) + 1, '0');
    int carry = 0;
    for (size_t place = 1; place <= sum.size(); ++place) {
        if (place <= a.size()) carry += a[a.size() - place] - '0';
        if (place <= b.size()) carry += b[b.size() - place] - '0';
        sum[sum.size() - place] = static_cast<char>('0' + carry % 10);
        carry /= 10;
    }
    sum.erase(0, std::min(sum.find_first_not_of('0'), sum.size() - 1));
    return sum;
}

std::optional<std::string> add_integers(std::string_view a, std::string_view b) {
    std::string sum = std::to_string(value_of<int64_t>(a) + value_of<int64_t>(b));
    return is_integer(sum) ? std::optional(sum) : std::nullopt;
}

std::optional<std::string> extreme(std::string_view a, std::string_view b, bool larger) {
    const auto x = value_of<double>(a);
    const auto y = value_of<double>(b);
    if (x == y && a != b) return std::nullopt;
    return std::string((x > y) == larger ? a : b);
}

Form form_of(std::string_view text, bool padded) {
    Form form;
    size_t literal = 0;  // bytes of the skeleton since the last number
    while (!text.empty()) {
        const size_t length = number_length(text);
        if (length == 0) {
            form.skeleton += text.front();
            text.remove_prefix(1);
            ++literal;
            continue;
        }
        size_t pad = 0;
        while (padded && pad < literal && form.skeleton[form.skeleton.size() - pad - 1] == ' ') ++pad;
        const size_t start = form.skeleton.size() - pad;
        const bool opens_line = pad == literal ? form.numbers.empty() : form.skeleton[start - 1] == '\n';
        if (pad > 0 && !opens_line) --pad;
        form.skeleton.resize(form.skeleton.size() - pad);
        form.numbers.push_back({form.skeleton.size(), text.substr(0, length), pad});
        text.remove_prefix(length);
        literal = 0;
    }
    return form;
}

}  // namespace kq::combine
