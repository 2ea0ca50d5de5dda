// What a print statement writes as it is, and in which field.

#include "synth/reading/awk/analysis.hpp"
#include "synth/reading/text.hpp"

namespace kq::synth::reading::awk {
namespace {

void add_parts(Node& value, std::vector<Printed>& parts) {
    if (!value.is(Kind::Binary, " ")) return parts.push_back({&value});
    for (Node& kid : value.kids) add_parts(kid, parts);
}

/// `before` is the format's text since `previous`, the last conversion, which is empty at the format's start.
Margin margin_of(std::string_view before, std::string_view previous) {
    if (before.empty()) return previous.empty() ? Margin::FormatStart : Margin::Other;
    if (before.ends_with('\n')) return Margin::Usual;
    if (!before.ends_with(' ')) return Margin::Other;
    before.remove_suffix(1);
    const bool follows_text = before.empty() ? among(previous, "d i ld .0f") : !contains(" \n", before.back());
    return follows_text ? Margin::Usual : Margin::Other;
}

}  // namespace

std::vector<Printed> printed_whole(Node& print) {
    std::vector<Printed> parts;
    if (print.text == "print") {
        for (Node& value : print.kids) add_parts(value, parts);
        return parts;
    }
    if (print.kids.empty() || print.kids[0].kind != Kind::String) return parts;
    Cursor format(print.kids[0].text);
    std::string_view previous;
    for (size_t next = 1; next < print.kids.size();) {
        const Margin margin = margin_of(format.take_until("%"), std::exchange(previous, "%"));
        if (!format.eat("%")) break;
        if (format.eat("%")) continue;
        const bool is_flagged = format.peek() == '-' || format.peek() == '0';
        format.skip("-0");
        const uint64_t width = whole_number(format.take_while(is_digit)).value_or(0);
        const std::string_view conversion = format.take_one_of("d i s ld .0f");
        if (conversion.empty() && contains(format.take_until("cdefgiosuxEGX"), '*')) break;
        Node& value = print.kids[next++];
        if (conversion.empty()) continue;
        if (!is_flagged) previous = conversion;
        if (conversion != "s" || !value.is(Kind::Binary, " ")) {
            parts.push_back({&value, conversion != "s", width, is_flagged, margin});
        } else if (width == 0) {
            add_parts(value, parts);
        }
    }
    return parts;
}

}  // namespace kq::synth::reading::awk
