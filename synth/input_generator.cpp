// A probe shows something only if the command reacts to it: `grep needle` prints nothing for random words. So the lines
// made here mix random words and numbers with lines of the real input, and with what the reading proposes, such as a
// match for each pattern. The paper's shape decides how many lines, words and characters there are, and how varied.

#include "synth/input_generator.hpp"

#include <algorithm>
#include <array>
#include <cctype>
#include <unordered_set>

#include "split/lines.hpp"

namespace kq::synth {
namespace {

constexpr size_t kLongestGiven = 4096;
constexpr size_t kWidestRow = 100;
constexpr size_t kProposedEdges = 10;
constexpr std::string_view kLower = "abcdefghijklmnopqrstuvwxyzaeiou";
constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyzaeiouABCDEFGHIJKLMNOPQRSTUVWXYZ";
constexpr std::string_view kMarks = "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~0123456789";
constexpr auto kOddWords = std::to_array<std::string_view>({"é", "Ångström", "naïve", "3.25", "-0.5", "007", "0", ""});
// Their lengths differ, since some commands pad names to the longest.
constexpr auto kFileNames = std::to_array<std::string_view>({"/dev/fd/3", "/dev/fd/./4", "/dev/fd/././5", "/dev/fd/6"});

std::string upper(std::string text) {
    for (char& c : text) c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
    return text;
}

std::string joined(const Lines& words, const std::string& separator) {
    std::string line;
    for (const std::string& word : words) line += &word == words.data() ? word : separator + word;
    return line;
}

}  // namespace

bool looks_binary(std::string_view text) {
    return text.substr(0, 1 << 10).find('\0') != std::string_view::npos;
}

combine::Guard strict_guard(const reading::Reading& reading) {
    return {.no_nul = true,
            .only_utf8 = true,
            .no_nan = reading.orders_floats,
            .summed = reading.summed,
            .adds = reading.memory.totals || !reading.memory.extremes,
            .compares = reading.memory.extremes,
            .no_gaps = true,
            .narrowest_field = reading.memory.narrowest_field,
            .mode_texts = reading.mode_texts};
}

InputGenerator::InputGenerator(const reading::Reading& reading, InputKind input_kind, const Lines& given, uint64_t seed)
    : reading_(reading), input_kind_(input_kind), random_(seed) {
    for (const uint64_t number : reading.numbers) width_ = number < kWidestRow ? std::max(width_, number + 1) : width_;
    for (const uint32_t field : reading.summed.fields) width_ = std::max<size_t>(width_, field + 1);
    if (input_kind != InputKind::Text && input_kind != InputKind::Given) return;
    // Odd bytes are probed apart, so that they cost a guard and not the law.
    combine::Guard plain = strict_guard(reading);
    for (const std::string& line : given) {
        if (line.size() > kLongestGiven || plain.refuses_input(line + '\n')) continue;
        given_.push_back(reading.memory.extremes ? summable(line) : line);
    }
    // A program that looks only for bytes that aren't UTF-8 would print nothing without them.
    const auto is_odd = [](const std::string& text) {
        return static_cast<bool>(combine::Guard{.only_utf8 = true}.refuses_input(text));
    };
    plain.only_utf8 = reading.lines.empty() || !std::ranges::all_of(reading.lines, is_odd);
    std::erase_if(reading_.literals, [&](const std::string& text) {
        return static_cast<bool>(combine::Guard{.no_nul = true, .only_utf8 = plain.only_utf8}.refuses_input(text));
    });
    Lines proposals = input_kind == InputKind::Given && !given_.empty() ? Lines() : reading.lines;
    if (input_kind == InputKind::Text)
        proposals.insert(proposals.end(), reading_.literals.begin(), reading_.literals.end());
    for (const std::string& proposal : proposals) {
        std::string line = summable(proposal);
        const bool known = std::ranges::find(proposed_, line) != proposed_.end();
        if (!known && !plain.refuses_input(line)) proposed_.push_back(std::move(line));
    }
}

std::vector<std::string_view> InputGenerator::named_files() {
    return {"one line\n", "Two 2\nlines, here\n", "#!/bin/sh\n\necho three\necho three\n", ""};
}

size_t InputGenerator::count_in(const Dimension& dimension) {
    return dimension.least + below(dimension.most - dimension.least + 1);
}

template <class Make>
Lines InputGenerator::several(const Dimension& dimension, size_t count, Make make) {
    const size_t distinct = (count * dimension.percent_distinct + 99) / 100;
    Lines items;
    while (items.size() < count) items.push_back(items.size() < distinct ? make() : items[below(distinct)]);
    for (size_t i = items.size(); i > 1; --i) std::swap(items[i - 1], items[below(i)]);
    return items;
}

std::string InputGenerator::integer() {
    if (!reading_.numbers.empty() && below(3) == 0) {
        const uint64_t near = any_of(reading_.numbers) + below(3);
        if (near > 1 && (near < 1000000 || !reading_.memory.totals)) return std::to_string(near - 1);
    }
    const size_t bound = any_of(std::array<size_t, 4>{3, 9, 99, 9999});
    return (input_kind_ == InputKind::Text && below(12) == 0 ? "-" : "") + std::to_string(1 + below(bound));
}

std::string InputGenerator::word(const Dimension& characters) {
    if (input_kind_ == InputKind::Numbers) return integer();
    const size_t kind = input_kind_ == InputKind::Text ? below(20) : 0;
    if (kind >= 17 && !reading_.literals.empty()) return any_of(reading_.literals);
    if (kind >= 12) return integer();
    if (kind == 11) return std::string(any_of(kOddWords));
    const auto character = [&] { return std::string(1, any_of(kind < 6 ? kLower : kind < 9 ? kLetters : kMarks)); };
    return joined(several(characters, count_in(characters), character), "");
}

std::string InputGenerator::separator() {
    if (reading_.summed.separator != 0) return {reading_.summed.separator};
    const bool free = input_kind_ == InputKind::Text;
    if (!reading_.delimiters.empty() && (!free || below(4) != 0)) return {any_of(reading_.delimiters)};
    return free && below(4) == 0 ? any_of(std::array{"\t", ",", "  ", ":"}) : " ";
}

std::string InputGenerator::row(const Shape& shape) {
    if (input_kind_ == InputKind::Sorted) return word(shape.characters);
    const size_t count = input_kind_ == InputKind::Numbers || below(5) == 0 ? width_ : count_in(shape.words);
    const Lines words = several(shape.words, count, [&] { return word(shape.characters); });
    return joined(words, separator());
}

std::string InputGenerator::line(const Shape& shape) {
    if (input_kind_ == InputKind::FileNames) return std::string(any_of(kFileNames));
    if (input_kind_ == InputKind::Given)
        return !given_.empty() ? any_of(given_) : proposed_.empty() ? "" : any_of(proposed_);
    const size_t kind = below(20);
    if (kind < 4 && !given_.empty()) return any_of(given_);
    if (kind >= 17 && !proposed_.empty()) return any_of(proposed_);
    if (input_kind_ == InputKind::Text && kind == 4) return summable("");
    if (input_kind_ == InputKind::Text && kind == 5) return summable(" " + row(shape) + " ");
    return summable(row(shape));
}

/// Puts integers in the fields that are added or compared.
std::string InputGenerator::summable(std::string line) {
    const combine::SummedFields& summed = reading_.summed;
    if (summed.fields.empty()) return line;
    const combine::Guard guard = strict_guard(reading_);
    if (!reading_.memory.extremes && !guard.refuses_input(line)) return line;
    const char separator = summed.separator == 0 ? ' ' : summed.separator;
    if (summed.separator == 0) std::ranges::replace(line, '\t', ' ');
    Lines fields;
    for (const std::string_view field : split::parts_of(line, separator)) {
        if (summed.separator != 0 || !field.empty()) fields.emplace_back(field);
    }
    while (reading_.memory.extremes && fields.size() < std::ranges::max(summed.fields)) fields.push_back(integer());
    for (const uint32_t field : summed.fields) {
        if (const size_t index = std::max(field, 1U) - 1; index < fields.size()) fields[index] = integer();
    }
    line = joined(fields, {separator});
    return guard.refuses_input(line) ? integer() : line;
}

std::string InputGenerator::generate(const Shape& shape) {
    Lines lines = several(shape.lines, count_in(shape.lines), [&] { return line(shape); });
    if (input_kind_ == InputKind::Sorted) std::ranges::sort(lines);
    return split::join_lines(lines);
}

std::string InputGenerator::rich() {
    Lines lines =
        split::bare_lines_of(generate({.lines = {60, 70, 80}, .words = {1, 8, 90}, .characters = {1, 9, 90}}));
    if (input_kind_ == InputKind::Sorted) return split::join_lines(lines);
    for (size_t i = 0; i < std::min<size_t>(given_.size(), 40); ++i) lines.push_back(any_of(given_));
    for (const std::string& proposal : proposed_) {
        lines.insert(lines.begin() + static_cast<ptrdiff_t>(below(lines.size())), proposal);
    }
    return split::join_lines(lines);
}

std::string InputGenerator::opening() {
    return split::join_lines(given_) + rich();
}

std::string InputGenerator::of_length(size_t count) {
    const Lines pool = split::bare_lines_of(rich() + rich());
    std::string text;
    for (size_t i = 0; i < count; ++i) (text += any_of(pool)) += '\n';
    return text;
}

size_t find_touched_line(std::string_view input, std::string_view output, size_t from) {
    std::unordered_set<std::string_view> printed;
    while (!output.empty()) printed.insert(split::take_bare_line(output));
    for (std::string_view rest = input.substr(from); !rest.empty();) {
        const size_t start = input.size() - rest.size();
        if (!printed.contains(split::take_bare_line(rest))) return start;
    }
    return std::string_view::npos;
}

std::vector<std::string> InputGenerator::edges() {
    Lines lines{""};
    if (input_kind_ == InputKind::Text) {
        const std::string gap(1, reading_.delimiters.empty() ? ' ' : reading_.delimiters[0]);
        const std::string base = "ab" + gap + "cd" + gap + (proposed_.empty() ? "ef" : proposed_[0]);
        lines.insert(lines.end(), {base, upper(base), "x" + base.substr(1), base + "z", " ;7, ", "\xef\xbb\xbfq\r"});
    }
    // A blank at the end may join a line to the next.
    if (input_kind_ != InputKind::Text && input_kind_ != InputKind::Sorted) lines.push_back(line({}) + " ");
    for (size_t i = 0; i < std::min(proposed_.size(), kProposedEdges); ++i) {
        lines.push_back(proposed_[i * proposed_.size() / std::min(proposed_.size(), kProposedEdges)]);
    }
    for (size_t i = 0; i < (input_kind_ == InputKind::Text ? 2U : 6U); ++i) lines.push_back(line({}));
    if (!given_.empty()) lines.push_back(any_of(given_));
    std::vector<std::string> edges;
    for (const std::string& line : lines) {
        std::string edge = summable(line) + '\n';
        if (std::ranges::find(edges, edge) == edges.end()) edges.push_back(std::move(edge));
    }
    return edges;
}

std::string InputGenerator::row_of(const std::string& field) const {
    return joined(Lines(width_, field), {reading_.summed.separator != 0 ? reading_.summed.separator : ' '}) + '\n';
}

}  // namespace kq::synth
