#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "reading/awk/ages.hpp"
#include "reading/awk/syntax.hpp"

namespace kq::reading::awk {

/// What one run of some code may do.
struct Effects {
    std::optional<Age> output;           ///< of all that it prints, and of the choice to print it
    std::map<std::string, Age> updates;  ///< the same for each Update
    /// Of each condition, and each operand that may be an error. Even if no output depends on these, they decide
    /// whether the program warns, fails or never ends.
    Age steering;
    std::set<std::string> written;
    std::set<std::string> listed;  ///< arrays under a for-in
    bool exits = false;
    bool reads_files = false;
};

/// Runs awk code on ages instead of values. "$" is the current record, and "a[]" the keys of the array `a`.
class ControlFlow {
public:
    explicit ControlFlow(const Program& program) : program_(program) {}

    /// Runs `code` from `state`, which it updates. Tests of NR are decided if `line` is given.
    Effects run(const Node& code, State& state, std::optional<int64_t> line);

private:
    /// The paths that have jumped to one place, and the age of the choice to jump.
    struct Landing {
        State state{.reached = false};
        Age choice;
    };

    /// What a name stands for in the state. A function has its own copy of a value, but shares an array with its
    /// caller.
    struct Variable {
        std::string value;
        std::string array;  ///< empty for a parameter that was given an expression
    };

    struct Frame {
        std::string function;
        std::map<std::string, Variable> parameters;
        Landing returned;
        Age result;
    };

    struct Loop {
        Landing broken;
        Landing continued;
    };

    Age evaluate(const Node& node);
    Age evaluate_all(const std::vector<Node>& nodes);
    Age binary(const Node& node);
    Age branch(const Node& condition, const Node& then, const Node& otherwise);
    void loop(const Node& node);
    void jump(const Node& node);
    Age call(const Node& node);
    void print(const Node& node);
    void warn(const Node& node);
    std::optional<bool> decide(const Node& condition) const;
    Age control() const;
    void steer(const Age& age);

    // builtins.cpp
    Age builtin(const Node& node);

    // stores.cpp
    Variable resolve(const std::string& name) const;
    std::string array_named(const std::string& name) const;
    Age read(const std::string& name) const;
    /// Evaluates a place's subscripts or field number. load() and store() take the result as `index`.
    Age locate(const Node& place);
    Age load(const Node& place, const Age& index);
    void store(const Node& place, const Age& index, const Age& age);
    Age assign(const Node& node);
    Age assign_in_order(const Node& node, bool place_first);
    void erase(const Node& node);
    /// Replaces all that an array holds.
    void refill(const std::string& name, const Age& age);
    void forget_tests_of(const Node& place);
    void replace(const std::string& name, const Age& age);
    void widen(const std::string& name, const Age& age);

    const Program& program_;
    State state_;
    Effects effects_;
    std::optional<int64_t> line_;
    Age condition_;  ///< of the conditions around the current point
    Landing next_;
    std::vector<Loop> loops_;
    std::vector<Frame> frames_;
    /// `k in a` tests that are known to hold, under which a[k] makes no key. Each is null once it is stale.
    std::vector<const Node*> present_;
    size_t steps_ = 0;
    int depth_ = 0;
};

}  // namespace kq::reading::awk
