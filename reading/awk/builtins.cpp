// What awk's built-in functions read and write. Those that are never safe, like rand, are vetoed in tokens.cpp.

#include "reading/awk/flow.hpp"
#include "reading/findings.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

/// These neither warn nor fail, whatever their arguments.
constexpr std::string_view quiet_builtins = "length substr index tolower toupper int";

enum class Argument : uint8_t { Value, Pattern, EditedPlace, SortedArray, FilledArray };

Argument argument_at(const Node& call, size_t index) {
    const std::string& name = call.text;
    if (among(name, "sub gsub gensub") && index == 0) return Argument::Pattern;
    if (among(name, "sub gsub") && index == 2 && is_place(call.kids[2])) return Argument::EditedPlace;
    if (among(name, "split patsplit") && index > 0) return index == 2 ? Argument::Pattern : Argument::FilledArray;
    if (name == "match" && index > 0) return index == 1 ? Argument::Pattern : Argument::FilledArray;
    if (among(name, "asort asorti")) return index == 0 ? Argument::SortedArray : Argument::FilledArray;
    return Argument::Value;
}

bool implies_record(const Node& call) {
    const size_t count = call.kids.size();
    return count == 0 || (among(call.text, "sub gsub") && count < 3) || (call.text == "gensub" && count < 4);
}

void check_hidden_state(const Node& call) {
    const std::vector<Node>& arguments = call.kids;
    if (call.text == "strftime" && arguments.size() < 2) throw Veto("prints the time of day");
    // For a local time that occurs twice, as when clocks go back, glibc starts from the offset of the call before.
    if (call.text == "mktime" && (arguments.size() < 2 || whole_constant(arguments[1]).value_or(0) == 0)) {
        throw Veto("calls mktime on local times, where a result may depend on the one before");
    }
    if (call.text.starts_with("asort") && arguments.size() > 2) throw Veto("sorts by a function that is not followed");
}

}  // namespace

Age ControlFlow::builtin(const Node& node) {
    check_hidden_state(node);
    // Only the first close of a file succeeds.
    if (node.text == "close" && line_) throw Veto("closes a file while it reads its lines");
    Age age;
    Age index;  // of the place that sub or gsub edits
    for (size_t i = 0; i < node.kids.size(); ++i) {
        const Node& kid = node.kids[i];
        const Argument argument = argument_at(node, i);
        if (argument == Argument::EditedPlace) {
            index = locate(kid);
            age |= load(kid, index);
        } else if (argument == Argument::SortedArray || argument == Argument::FilledArray) {
            if (kid.kind != Kind::Name) throw Veto("has an array inside an array, which is not followed");
            if (argument == Argument::SortedArray) age |= read(kid.text) | state_.of(array_named(kid.text));
        } else if (argument == Argument::Value || kid.kind != Kind::Regex) {
            age |= evaluate(kid);
        }
    }
    if (implies_record(node)) age |= read("$");
    if (!among(node.text, quiet_builtins)) steer(age);
    for (const Node& place : targets(node)) {
        if (among(node.text, "sub gsub") || among(place.text, "RSTART RLENGTH")) {
            if (is_place(place)) store(place, index, age);
        } else {
            refill(place.text, age);
        }
    }
    return age;
}

}  // namespace kq::reading::awk
