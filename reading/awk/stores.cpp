// How the flow of ages reads and writes variables, elements and fields.

#include <algorithm>
#include <utility>

#include "reading/awk/flow.hpp"
#include "reading/findings.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

bool is_in_record(const Node& place) {
    return place.kind == Kind::Field || place.is(Kind::Name, "NF");
}

}  // namespace

ControlFlow::Variable ControlFlow::resolve(const std::string& name) const {
    if (!frames_.empty() && frames_.back().parameters.contains(name)) return frames_.back().parameters.at(name);
    return {name == "NF" ? "$" : name, name};
}

std::string ControlFlow::array_named(const std::string& name) const {
    std::string array = resolve(name).array;
    if (array.empty()) throw Veto("has an array inside an array, which is not followed");
    return array;
}

Age ControlFlow::read(const std::string& name) const {
    const Variable variable = resolve(name);
    return state_.of(variable.value) | state_.of(variable.array + "[]");
}

Age ControlFlow::locate(const Node& place) {
    Age index = evaluate_all(place.kids);
    // A field number may be negative.
    if (place.kind == Kind::Field) steer(index);
    return index;
}

Age ControlFlow::load(const Node& place, const Age& index) {
    if (place.kind == Kind::Name) return read(place.text);
    if (place.kind == Kind::Field) return index | read("$");
    const std::string array = array_named(place.text);
    const bool present = std::ranges::any_of(
        present_, [&](const Node* test) { return test && test->text == place.text && test->kids == place.kids; });
    // Reading an element creates it.
    if (!present) widen(array + "[]", index);
    return index | state_.of(array);
}

void ControlFlow::store(const Node& place, const Age& index, const Age& age) {
    forget_tests_of(place);
    if (is_in_record(place)) {
        // NF may not be negative.
        if (place.kind == Kind::Name) steer(age);
        widen("$", age | index | read("OFS"));
    } else if (place.kind == Kind::Element) {
        widen(array_named(place.text), age | index);
        widen(array_named(place.text) + "[]", index);
    } else {
        replace(resolve(place.text).value, age);
    }
}

/// In `a[i] = i = 1`, mawk works out the subscript first and gawk the value. Where that may matter, both are followed.
Age ControlFlow::assign(const Node& node) {
    const bool order_matters =
        node.kind == Kind::Assign && !node.kids[0].kids.empty() && !std::ranges::all_of(node.kids, is_pure);
    if (!order_matters) return assign_in_order(node, /*place_first=*/true);
    State other = state_;
    const Age age = assign_in_order(node, /*place_first=*/true);
    std::swap(state_, other);
    const Age other_age = assign_in_order(node, /*place_first=*/false);
    state_.join(other);
    return age | other_age;
}

Age ControlFlow::assign_in_order(const Node& node, bool place_first) {
    const Node& place = node.kids[0];
    Age index = place_first ? locate(place) : Age();
    Age age = node.kind == Kind::Assign ? evaluate(node.kids[1]) : Age();
    if (!place_first) index = locate(place);
    if (among(node.text, "/= %=")) steer(age);
    if (node.text != "=") age |= load(place, index);
    store(place, index, age);
    return age;
}

void ControlFlow::erase(const Node& node) {
    if (node.kids.empty()) return refill(node.text, {});
    const Age key = evaluate_all(node.kids);
    std::ranges::fill(present_, nullptr);
    widen(array_named(node.text), key);
    widen(array_named(node.text) + "[]", key);
}

void ControlFlow::refill(const std::string& name, const Age& age) {
    std::ranges::fill(present_, nullptr);
    const std::string array = array_named(name);
    for (const std::string& part : {array, array + "[]", resolve(name).value}) replace(part, age);
}

/// After a store to `place`, a key that is spelled as before may be another key.
void ControlFlow::forget_tests_of(const Node& place) {
    for (const Node*& test : present_) {
        if (test == nullptr) continue;
        bool stale = mentions(*test, place.text);
        walk(*test, [&](const Node& node) {
            const bool reads_record = is_in_record(node) || node.kind == Kind::Regex;
            // Two parameters may name one array.
            const bool reads_array = &node != test && (node.kind == Kind::Element || node.kind == Kind::In);
            stale = stale || node.kind == Kind::Builtin || (reads_record && is_in_record(place)) ||
                    (reads_array && place.kind == Kind::Element);
        });
        if (stale) test = nullptr;
    }
}

void ControlFlow::replace(const std::string& name, const Age& age) {
    effects_.written.insert(name);
    // Even a constant tells that the line which stored it has been read: `{print x; x = 1}` starts with a blank line.
    const Age of_line = line_ ? Age{1, "$0"} : Age();
    state_.ages[name] = age | control() | of_line;
}

void ControlFlow::widen(const std::string& name, const Age& age) {
    replace(name, age | state_.of(name));
}

}  // namespace kq::reading::awk
