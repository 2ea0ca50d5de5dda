// What a print statement writes as it is, and in which field.

#include <utility>

#include "reading/awk/analysis.hpp"
#include "reading/shape.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

void add_value(Printed printed, Layout& layout) {
    // A guard keeps a total from filling its field, where that would matter.
    if (printed.width > 0 && !printed.is_flagged) layout.shape += ' ';
    printed.at = layout.shape.size();
    layout.shape += any_value;
    layout.parts.push_back(printed);
}

void add_parts(Node& value, Layout& layout) {
    if (value.kind == Kind::String) {
        layout.shape += value.text;
    } else if (value.is(Kind::Binary, " ")) {
        for (Node& kid : value.kids) add_parts(kid, layout);
    } else {
        add_value({&value}, layout);
    }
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

Layout layout_of_printf(Node& print) {
    Layout layout;
    Cursor format(print.kids[0].text);
    std::string_view previous;
    for (size_t next = 1;;) {
        const std::string_view text = format.take_until("%");
        layout.shape += text;
        const Margin margin = margin_of(text, std::exchange(previous, "%"));
        if (!format.eat("%")) return layout;
        if (format.eat("%")) {
            layout.shape += '%';
            continue;
        }
        const bool is_flagged = format.peek() == '-' || format.peek() == '0';
        format.skip("-0");
        const uint64_t width = whole_number(format.take_while(is_digit)).value_or(0);
        const std::string_view conversion = format.take_one_of("d i s ld .0f");
        if (next == print.kids.size() || (conversion.empty() && contains(format.take_until("cdefgiosuxEGX"), '*'))) {
            layout.shape += any_value;
            return layout;
        }
        Node& value = print.kids[next++];
        if (conversion.empty()) format.next();
        if (!conversion.empty() && !is_flagged) previous = conversion;
        const bool is_joined = conversion == "s" && value.is(Kind::Binary, " ");
        if (conversion.empty() || (is_joined && width > 0)) {
            layout.shape += any_value;
        } else if (is_joined) {
            add_parts(value, layout);
        } else {
            add_value({&value, conversion != "s", width, is_flagged, margin}, layout);
        }
    }
}

}  // namespace

Layout layout_of(Node& print, const Settings& settings) {
    const std::string unknown{any_value};
    if (print.text == "printf") {
        return print.kids.empty() || print.kids[0].kind != Kind::String ? Layout{unknown} : layout_of_printf(print);
    }
    Layout layout{print.kids.empty() ? unknown : ""};
    for (Node& value : print.kids) {
        if (&value != print.kids.data()) layout.shape += settings.between_values.value_or(unknown);
        add_parts(value, layout);
    }
    layout.shape += settings.after_print.value_or(unknown);
    return layout;
}

Node* Layout::leading_number() const {
    if (parts.empty()) return nullptr;
    const Printed& first = parts[0];
    const bool leads = first.width == 0 ? first.at == 0 : !first.is_flagged && first.margin == Margin::FormatStart;
    return leads && is_numbered_line(std::string_view(shape).substr(first.at)) ? first.value : nullptr;
}

}  // namespace kq::reading::awk
