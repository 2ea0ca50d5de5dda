#include "synth/reading/awk/flow.hpp"

#include <utility>

#include "synth/reading/awk/analysis.hpp"
#include "synth/reading/text.hpp"

namespace kq::synth::reading::awk {
namespace {

constexpr size_t most_steps = 400'000;
const Node nothing;

bool uses_as_array(const Node& body, const std::string& name) {
    bool found = false;
    walk(body, [&](const Node& node) {
        found = found || (names(node, name) && node.kind != Kind::Name);
        // A parameter that is passed on may be an array there.
        const bool takes_arrays = node.kind == Kind::Call ||
                                  (node.kind == Kind::Builtin && among(node.text, "split patsplit match asort asorti"));
        for (size_t i = node.kind == Kind::Builtin && !node.text.starts_with("asort") ? 1 : 0;
             takes_arrays && i < node.kids.size(); ++i) {
            found = found || node.kids[i].is(Kind::Name, name);
        }
    });
    return found;
}

bool assigns(const Node& body, const std::string& name) {
    bool found = false;
    walk(body, [&](const Node& node) {
        if (node.kind == Kind::Builtin && !among(node.text, "sub gsub")) return;
        for (const Node& target : targets(node)) found = found || target.is(Kind::Name, name);
    });
    return found;
}

}  // namespace

Effects Flow::run(const Node& code, State& state, std::optional<int64_t> line) {
    state_ = std::move(state);
    line_ = line;
    next_ = {};
    evaluate(code);
    state_.join(next_.state);
    state = std::move(state_);
    return std::exchange(effects_, {});
}

Age Flow::evaluate(const Node& node) {
    if (!state_.reached || (line_ && value_at_line(node, *line_))) return {};
    const Nesting nesting(depth_);
    if (++steps_ > most_steps) throw Veto("has an awk program with too many paths to follow");
    const std::vector<Node>& kids = node.kids;
    switch (node.kind) {
        case Kind::Name: return read(node.text);
        case Kind::Regex: return read("$");
        case Kind::Field: return evaluate(kids[0]) | read("$");
        case Kind::Element: return element(node);
        case Kind::In: return evaluate_all(kids) | state_.of(resolve(node.text) + "[]");
        case Kind::Builtin: return builtin(node);
        case Kind::Call: return call(node);
        case Kind::If:
        case Kind::Conditional: return branch(kids[0], kids[1], kids[2]);
        case Kind::Binary:
            if (node.text == "&&") return branch(kids[0], kids[1], nothing);
            return node.text == "||" ? branch(kids[0], nothing, kids[1]) : evaluate_all(kids);
        case Kind::Assign:
        case Kind::Increment: {
            Age age = node.text == "=" ? evaluate(kids[1]) : evaluate_all(kids);
            store(kids[0], age);
            return age;
        }
        case Kind::Update: {
            const Age age = evaluate_all(kids) | control();
            effects_.updates[node.text] |= age;
            return {};
        }
        case Kind::Loop:
        case Kind::ForIn: loop(node); return {};
        case Kind::Jump: jump(node); return {};
        case Kind::Print: print(node); return {};
        case Kind::Delete: erase(node); return {};
        case Kind::Getline: effects_.reads_files = true; return {};
        default: return evaluate_all(kids);
    }
}

Age Flow::evaluate_all(const std::vector<Node>& nodes) {
    Age age;
    for (const Node& node : nodes) age |= evaluate(node);
    return age;
}

std::optional<bool> Flow::decide(const Node& condition) const {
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

Age Flow::branch(const Node& condition, const Node& then, const Node& otherwise) {
    Age age = evaluate(condition);
    const size_t known = present_.size();
    // Only the last test of a condition is sure not to have been made stale within it.
    if (const Node* last = operands(condition, "&&").back(); last->kind == Kind::In) present_.push_back(last);
    const std::optional<bool> decided = decide(condition);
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

void Flow::loop(const Node& node) {
    const bool over_keys = node.kind == Kind::ForIn;
    if (over_keys) effects_.listed.insert(resolve(node.text));
    if (!over_keys) evaluate(node.kids[0]);
    const Age outer = condition_;
    loops_.emplace_back();
    for (bool settled = false; !settled;) {
        State entry = state_;
        const Age choice = control();
        const Age test = over_keys ? state_.of(resolve(node.text) + "[]") : evaluate(node.kids[1]);
        condition_ |= test;
        loops_.back().broken.state.join(state_);
        if (over_keys) store(node.kids[0], test);
        evaluate(node.kids.back());
        state_.join(loops_.back().continued.state);
        if (!over_keys) evaluate(node.kids[2]);
        state_.join(entry);
        settled = state_ == entry && choice == control();
    }
    state_ = std::move(loops_.back().broken.state);
    loops_.pop_back();
    condition_ = outer;
}

void Flow::jump(const Node& node) {
    const Age value = evaluate_all(node.kids) | control();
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

Age Flow::element(const Node& node) {
    const std::string array = resolve(node.text);
    const Age key = evaluate_all(node.kids);
    const bool present = std::ranges::any_of(
        present_, [&](const Node* test) { return test && test->text == node.text && test->kids == node.kids; });
    // Reading an element creates it.
    if (!present) widen(array + "[]", key);
    return key | state_.of(array);
}

Age Flow::builtin(const Node& node) {
    if (node.text == "strftime" && node.kids.size() < 2) throw Veto("prints the time of day");
    if (node.text.starts_with("asort") && node.kids.size() > 2) throw Veto("sorts by a function that is not followed");
    const std::vector<Node> stored = targets(node);
    const bool edits = among(node.text, "sub gsub");
    const bool implies_record = node.kids.empty() || (edits && node.kids.size() < 3) || node.text == "gensub";
    Age age = implies_record ? read("$") : Age();
    for (size_t i = 0; i < node.kids.size(); ++i) {
        const Node& kid = node.kids[i];
        const bool only_stored = i > 0 && !edits && std::ranges::find(stored, kid) != stored.end();
        if (!only_stored && kid.kind != Kind::Regex) age |= evaluate(kid);
    }
    for (const Node& place : stored) {
        store(place, age);
        if (!edits && place.kind == Kind::Name && !among(place.text, "RSTART RLENGTH")) {
            replace(resolve(place.text) + "[]", age);
        }
    }
    return age;
}

Age Flow::call(const Node& node) {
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
        const bool shared = argument.kind == Kind::Name && !is_line_number(argument) &&
                            uses_as_array(function.body, parameter) && !assigns(function.body, parameter);
        frame.variables[parameter] = shared ? resolve(argument.text) : node.text + " " + parameter;
        if (!shared) locals[frame.variables[parameter]] = evaluate(argument);
    }
    for (const auto& [name, age] : locals) state_.ages[name] = state_.ages[name + "[]"] = age;
    std::ranges::fill(present_, nullptr);
    frames_.push_back(std::move(frame));
    evaluate(function.body);
    state_.join(frames_.back().returned.state);
    Age result = frames_.back().result | frames_.back().returned.choice;
    frames_.pop_back();
    return result;
}

void Flow::print(const Node& node) {
    Age age = node.kids.empty() ? read("$") : evaluate_all(node.kids);
    if (node.text == "print") age |= read("ORS");
    if (node.text == "print" && node.kids.size() > 1) age |= read("OFS");
    effects_.output = effects_.output.value_or(Age()) | age | control();
}

void Flow::erase(const Node& node) {
    const Age key = evaluate_all(node.kids);
    std::ranges::fill(present_, nullptr);
    for (const std::string& name : {resolve(node.text), resolve(node.text) + "[]"}) {
        replace(name, node.kids.empty() ? Age() : key | state_.of(name));
    }
}

std::string Flow::resolve(const std::string& name) const {
    if (frames_.empty()) return name;
    const auto local = frames_.back().variables.find(name);
    return local == frames_.back().variables.end() ? name : local->second;
}

Age Flow::read(const std::string& name) const {
    const std::string variable = name == "NF" ? "$" : resolve(name);
    return state_.of(variable) | state_.of(variable + "[]");
}

/// The age of the choice to reach this point: the conditions around it, and those of each jump that could skip it.
Age Flow::control() const {
    Age age = condition_ | next_.choice;
    for (const Loop& loop : loops_) age |= loop.broken.choice | loop.continued.choice;
    for (const Frame& frame : frames_) age |= frame.returned.choice;
    return age;
}

void Flow::store(const Node& place, const Age& age) {
    const bool in_record = place.kind == Kind::Field || place.is(Kind::Name, "NF");
    const Age index = evaluate_all(place.kids);
    for (const Node*& test : present_) {
        if (test == nullptr) continue;
        bool stale = mentions(*test, place.text);
        walk(*test, [&](const Node& node) {
            stale = stale || (node.kind == Kind::Field && in_record) || node.kind == Kind::Builtin ||
                    node.is(Kind::Name, "NF");
        });
        if (stale) test = nullptr;
    }
    if (in_record) {
        widen("$", age | index | read("OFS"));
    } else if (place.kind == Kind::Element) {
        widen(resolve(place.text), age | index);
        widen(resolve(place.text) + "[]", index);
    } else {
        replace(resolve(place.text), age);
    }
}

void Flow::replace(const std::string& name, const Age& age) {
    effects_.written.insert(name);
    state_.ages[name] = age | control();
}

void Flow::widen(const std::string& name, const Age& age) {
    replace(name, age | state_.of(name));
}

}  // namespace kq::synth::reading::awk
