// Follows the statements of an awk program: which paths can be taken, and how old the choice between them is.
//
// In `/x/ {n = 1} {print n}`, one path sets n from the current line and the other leaves it as it was. Where they meet,
// n has the older of the two ages, so the output reaches back without bound. stores.cpp has the variables, and
// builtins.cpp the built-in functions.

#include "reading/awk/flow.hpp"

#include <utility>

#include "reading/awk/analysis.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

constexpr size_t most_steps = 400'000;
const Node nothing;

/// Whether a print statement writes something whatever its values are.
bool has_constant_text(const Node& print) {
    if (print.kids.empty()) return false;
    if (print.text == "printf") return print.kids[0].kind == Kind::String && print.kids[0].text.ends_with('\n');
    return std::ranges::any_of(print.kids, [](const Node& value) {
        return std::ranges::any_of(operands(value, " "),
                                   [](const Node* part) { return part->kind == Kind::String && !part->text.empty(); });
    });
}

}  // namespace

Effects ControlFlow::run(const Node& code, State& state, std::optional<int64_t> line) {
    state_ = std::move(state);
    line_ = line;
    next_ = {};
    evaluate(code);
    state_.join(next_.state);
    state = std::move(state_);
    return std::exchange(effects_, {});
}

Age ControlFlow::evaluate(const Node& node) {
    if (!state_.reached || (line_ && value_at_line(node, *line_))) return {};
    const Nesting nesting(depth_);
    if (++steps_ > most_steps) throw Veto("has an awk program with too many paths to follow");
    const std::vector<Node>& kids = node.kids;
    switch (node.kind) {
        case Kind::Name: return read(node.text);
        case Kind::Regex: return read("$");
        case Kind::Field:
        case Kind::Element: return load(node, locate(node));
        case Kind::In: {
            const Age key = evaluate_all(kids);
            return key | state_.of(array_named(node.text) + "[]");
        }
        case Kind::Builtin: return builtin(node);
        case Kind::Call: return call(node);
        case Kind::If:
        case Kind::Conditional: return branch(kids[0], kids[1], kids[2]);
        case Kind::Binary: return binary(node);
        case Kind::Assign:
        case Kind::Increment: return assign(node);
        case Kind::Update: {
            const Age age = evaluate_all(kids);
            effects_.updates[node.text] |= age | control();
            return {};
        }
        case Kind::Loop:
        case Kind::ForIn: loop(node); return {};
        case Kind::Jump: jump(node); return {};
        case Kind::Print: print(node); return {};
        case Kind::Warn: warn(node); return {};
        case Kind::Delete: erase(node); return {};
        case Kind::Getline: effects_.reads_files = true; return {};
        default: return evaluate_all(kids);
    }
}

Age ControlFlow::evaluate_all(const std::vector<Node>& nodes) {
    Age age;
    for (const Node& node : nodes) age |= evaluate(node);
    return age;
}

Age ControlFlow::binary(const Node& node) {
    const Node& left = node.kids[0];
    const Node& right = node.kids[1];
    if (node.text == "&&") return branch(left, right, nothing);
    if (node.text == "||") return branch(left, nothing, right);
    const Age first = evaluate(left);
    const Age second = evaluate(right);
    // A divisor may be zero, and a regex malformed.
    if (among(node.text, "/ % ~ !~")) steer(second);
    return first | second;
}

std::optional<bool> ControlFlow::decide(const Node& condition) const {
    if (const auto value = line_ ? value_at_line(condition, *line_) : std::nullopt) return *value != 0;
    if (condition.is(Kind::Unary, "!")) {
        const auto inner = decide(condition.kids[0]);
        return inner ? std::optional(!*inner) : std::nullopt;
    }
    if (!condition.is(Kind::Binary, "&&") && !condition.is(Kind::Binary, "||")) return std::nullopt;
    const bool decisive = condition.text == "||";
    const auto left = decide(condition.kids[0]);
    const auto right = decide(condition.kids[1]);
    if (left == decisive || right == decisive) return decisive;
    return left && right ? left : std::nullopt;
}

Age ControlFlow::branch(const Node& condition, const Node& then, const Node& otherwise) {
    Age age = evaluate(condition);
    const size_t known = present_.size();
    // Only the last test of a condition is sure not to have been made stale within it.
    if (const Node* last = operands(condition, "&&").back(); last->kind == Kind::In) present_.push_back(last);
    const std::optional<bool> decided = decide(condition);
    if (!decided) steer(age);
    const Age outer = std::exchange(condition_, decided ? condition_ : condition_ | age);
    State other = state_;
    other.reached = other.reached && decided != true;
    state_.reached = state_.reached && decided != false;
    age |= evaluate(then);
    present_.resize(known);
    std::swap(state_, other);
    age |= evaluate(otherwise);
    state_.join(other);
    condition_ = outer;
    return age;
}

void ControlFlow::loop(const Node& node) {
    const bool over_keys = node.kind == Kind::ForIn;
    if (over_keys) effects_.listed.insert(array_named(node.text));
    if (!over_keys) evaluate(node.kids[0]);
    const Age outer = condition_;
    loops_.emplace_back();
    const auto run_body = [&] {
        evaluate(node.kids.back());
        state_.join(loops_.back().continued.state);
        if (!over_keys) evaluate(node.kids[2]);
    };
    if (node.is(Kind::Loop, "do")) run_body();
    for (bool settled = false; !settled;) {
        const State entry = state_;
        const Age choice = control();
        const std::vector<const Node*> present = present_;
        const Age test = over_keys ? state_.of(array_named(node.text) + "[]") : evaluate(node.kids[1]);
        steer(test);
        condition_ |= test;
        loops_.back().broken.state.join(state_);
        if (over_keys) store(node.kids[0], {}, test);
        run_body();
        state_.join(entry);
        settled = state_ == entry && choice == control() && present == present_;
    }
    state_ = std::move(loops_.back().broken.state);
    loops_.pop_back();
    condition_ = outer;
}

void ControlFlow::jump(const Node& node) {
    Age value = evaluate_all(node.kids);
    value |= control();
    Landing* landing = &next_;
    if (node.text == "exit") {
        effects_.exits = true;
        effects_.output = effects_.output.value_or(Age()) | value;
    } else if (node.text == "return" && !frames_.empty()) {
        frames_.back().result |= value;
        landing = &frames_.back().returned;
    } else if (node.text != "next" && !loops_.empty()) {
        landing = node.text == "break" ? &loops_.back().broken : &loops_.back().continued;
    }
    landing->choice |= control();
    landing->state.join(state_);
    state_.reached = false;
}

Age ControlFlow::call(const Node& node) {
    const auto found = program_.functions.find(node.text);
    if (found == program_.functions.end()) throw Veto("calls " + node.text + ", which is not followed");
    if (std::ranges::any_of(frames_, [&](const Frame& frame) { return frame.function == node.text; })) {
        throw Veto("has a recursive function, which is not followed");
    }
    const Function& function = found->second;
    Frame frame{.function = node.text};
    std::map<std::string, Age> locals;
    for (size_t i = 0; i < std::max(function.parameters.size(), node.kids.size()); ++i) {
        const Node& argument = i < node.kids.size() ? node.kids[i] : nothing;
        const std::string parameter = i < function.parameters.size() ? function.parameters[i] : "";
        const std::string local = node.text + " " + parameter;
        const std::string array = argument.kind == Kind::Name      ? resolve(argument.text).array
                                  : argument.kind == Kind::Nothing ? local
                                                                   : "";
        frame.parameters[parameter] = {local, array};
        locals[local] = evaluate(argument);
        locals[local + "[]"] = {};
    }
    for (const auto& [name, age] : locals) state_.ages[name] = age;
    std::ranges::fill(present_, nullptr);
    frames_.push_back(std::move(frame));
    evaluate(function.body);
    state_.join(frames_.back().returned.state);
    Age result = frames_.back().result | frames_.back().returned.choice;
    frames_.pop_back();
    return result;
}

void ControlFlow::print(const Node& node) {
    Age age = node.kids.empty() ? read("$") : evaluate_all(node.kids);
    if (node.text == "print") age |= read("ORS");
    if (node.text == "print" && node.kids.size() > 1) age |= read("OFS");
    effects_.output = effects_.output.value_or(Age()) | age | control();
}

/// Anything on stderr ends the parallel run, so all that matters is whether something is written.
void ControlFlow::warn(const Node& node) {
    const Age values = node.kids.empty() ? read("$") : evaluate_all(node.kids);
    if (!has_constant_text(node)) steer(values | read("OFS") | read("ORS"));
}

void ControlFlow::steer(const Age& age) {
    effects_.steering |= age;
}

/// The age of the choice to reach this point: the conditions around it, and those of each jump that could skip it.
Age ControlFlow::control() const {
    Age age = condition_ | next_.choice;
    for (const Loop& loop : loops_) age |= loop.broken.choice | loop.continued.choice;
    for (const Frame& frame : frames_) age |= frame.returned.choice;
    return age;
}

}  // namespace kq::reading::awk
