#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "synth/reading/awk/ages.hpp"
#include "synth/reading/awk/syntax.hpp"

namespace kq::synth::reading::awk {

/// What one run of some code may do.
struct Effects {
    std::optional<Age> output;           ///< of all that it prints, and of the choice to print it
    std::map<std::string, Age> updates;  ///< the same for each Update
    std::set<std::string> written;
    std::set<std::string> listed;  ///< arrays under a for-in
    bool exits = false;
    bool reads_files = false;
};

/// Runs awk code on ages instead of values. "$" is the current record, and "a[]" the keys of the array `a`.
class Flow {
public:
    explicit Flow(const Program& program) : program_(program) {}

    /// Runs `code` from `state`, which it updates. Tests of NR are decided if `line` is given.
    Effects run(const Node& code, State& state, std::optional<int64_t> line);

private:
    /// The paths that have jumped to one place, and the age of the choice to jump.
    struct Landing {
        State state{.reached = false};
        Age choice;
    };

    struct Frame {
        std::string function;
        std::map<std::string, std::string> variables;  ///< each parameter's name in the state
        Landing returned;
        Age result;
    };

    struct Loop {
        Landing broken;
        Landing continued;
    };

    Age evaluate(const Node& node);
    Age evaluate_all(const std::vector<Node>& nodes);
    Age branch(const Node& condition, const Node& then, const Node& otherwise);
    void loop(const Node& node);
    void jump(const Node& node);
    Age element(const Node& node);
    Age builtin(const Node& node);
    Age call(const Node& node);
    void print(const Node& node);
    void erase(const Node& node);

    std::optional<bool> decide(const Node& condition) const;
    std::string resolve(const std::string& name) const;
    Age read(const std::string& name) const;
    Age control() const;
    void store(const Node& place, const Age& age);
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
    std::vector<const Node*>
        present_;  ///< `k in a` tests known to hold, under which a[k] makes no key; null once stale
    size_t steps_ = 0;
    int depth_ = 0;
};

}  // namespace kq::synth::reading::awk
