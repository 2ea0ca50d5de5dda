// Finds what an awk program remembers. The *age* of a value is how many lines ago the input that it comes from was
// read. The program is followed for its first lines, which it may treat specially, then for any later line, and then
// for END. In `{ print $1 - last; last = $1 }`, nothing printed is older than 1, so one line of context will do.

#include <algorithm>

#include "reading/awk/analysis.hpp"
#include "reading/awk/flow.hpp"
#include "reading/text.hpp"

namespace kq::reading::awk {
namespace {

/// A value that still reaches further back after this many records is taken to reach back without bound.
constexpr int most_records = 8;

class Memories {
public:
    Memories(const Program& program, const Roles& roles, Findings& findings)
        : program_(program), roles_(roles), memory_(findings.memory), flow_(program) {}

    void read() {
        State start;
        memory_.acts_at_ends = flow_.run(program_.begin, start, std::nullopt).output.has_value();
        for (uint64_t line = 1; line <= memory_.head_lines; ++line) head_line(line);
        State state = steady_start();
        for (int record = 0; record < most_records; ++record) {
            const State before = state;
            for (uint64_t phase = 0; phase < memory_.period; ++phase) run_line(state, first_steady() + phase);
            if (state == before) break;
        }
        std::vector<State> last_lines;
        for (uint64_t phase = 0; phase < memory_.period; ++phase) {
            account(run_line(state, first_steady() + phase), phase);
            if (!program_.end.kids.empty()) last_lines.push_back(state);
        }
        // A line that only a rare input prints would be taken for a part of the report.
        if (prints_lines_ && (memory_.totals || memory_.extremes)) throw Veto("prints lines as well as totals");
        for (size_t phase = 0; phase < last_lines.size(); ++phase) end(last_lines[phase], phase);
        if (memory_.before_lines > 0 && (memory_.totals || memory_.seen_set)) {
            throw Veto("mixes the lines just before with state from the whole input");
        }
    }

private:
    /// The first line of a record that lies past the head.
    uint64_t first_steady() const { return (memory_.head_lines / memory_.period + 1) * memory_.period + 1; }

    static State unbounded(const std::set<std::string>& names) {
        State state;
        for (const std::string& name : names) state.ages[name] = {Age::unbounded, name.substr(0, name.find('['))};
        return state;
    }

    Effects run_line(State& state, uint64_t line) {
        for (auto& [name, age] : state.ages) {
            if (age.lines == 0 || age.lines == Age::unbounded) continue;
            age = {age.lines + 1, name};
        }
        state.ages["$"] = {1, "$0"};
        Effects effects = flow_.run(program_.main, state, line);
        if (effects.exits) throw Veto("may exit before the end of its input");
        if (effects.reads_files) throw Veto("reads lines with getline");
        return effects;
    }

    void head_line(uint64_t line) {
        State state;
        for (const auto& update : run_line(state, line).updates) {
            const Use& use = roles_.at(update.first);
            // Each piece is run behind the head, which would then be counted once for each.
            if (use.role == Role::Total) throw Veto("counts its first lines, and also treats them apart");
            if (line < use.start_line) throw Veto("starts " + update.first + " more than once");
        }
    }

    /// What the head alone writes is a constant from then on. All else starts with no bound on its age.
    State steady_start() {
        std::set<std::string> carried = {"NR", "FNR"};
        for (const auto& role : roles_) carried.insert({role.first, role.first + "[]"});
        for (uint64_t phase = 0; phase < memory_.period; ++phase) {
            State state;
            carried.merge(run_line(state, first_steady() + phase).written);
        }
        if (carried.contains("ENVIRON")) throw Veto("changes ENVIRON after BEGIN");
        carried_ = carried;
        return unbounded(carried);
    }

    static void require_bound(const Age& age) {
        if (age.lines != Age::unbounded) return;
        if (among(age.source, "NR FNR")) throw Veto("computes with the line number");
        throw Veto("carries " + age.source + " from line to line in a way that no law covers");
    }

    void reach_back(const Age& age, uint64_t phase) {
        require_bound(age);
        if (age.lines > phase + 1)
            memory_.before_lines = std::max<uint32_t>(memory_.before_lines, age.lines - phase - 1);
    }

    void account(const Effects& effects, uint64_t phase) {
        if (effects.output) reach_back(*effects.output, phase);
        reach_back(effects.steering, phase);
        prints_lines_ = prints_lines_ || effects.output;
        for (const auto& [name, age] : effects.updates) {
            require_bound(age);
            if (age.lines > phase + 1) throw Veto("updates " + name + " from more than one line at a time");
        }
        for (const std::string& array : effects.listed) {
            // A table that was filled and emptied keeps its size, and so may list the same keys in another order.
            if (carried_.contains(array) && !only_split(array))
                throw Veto("lists " + array + " in hash order on each line");
        }
    }

    bool only_split(const std::string& array) const {
        bool stored = contains(array, ' ');
        walk_line_code(program_, [&](const Node& node) {
            for (const Node& target : targets(node)) stored = stored || target.is(Kind::Element, array);
        });
        return !stored;
    }

    void end(State state, uint64_t phase) {
        const Effects effects = flow_.run(program_.end, state, std::nullopt);
        if (effects.reads_files) throw Veto("reads lines with getline");
        for (const auto& role : roles_) {
            if (effects.written.contains(role.first) || effects.written.contains(role.first + "[]")) {
                throw Veto("changes " + role.first + " at the end");
            }
        }
        reach_back(effects.steering, phase);
        if (!effects.output) return;
        memory_.acts_at_ends = true;
        reach_back(*effects.output, phase);
        if (effects.output->lines == 0) return;
        if (memory_.totals) throw Veto("prints totals together with its last line");
        if (!memory_.joins.empty()) throw Veto("prints extremes together with its last line");
        if (prints_lines_) {
            // The context of the next piece must end as this piece does, so that what END has added is seen.
            memory_.before_lines = std::max(memory_.before_lines, effects.output->lines);
        } else {
            memory_.extremes = true;
        }
    }

    const Program& program_;
    const Roles& roles_;
    Memory& memory_;
    ControlFlow flow_;
    std::set<std::string> carried_;
    bool prints_lines_ = false;  // past the head
};

}  // namespace

void read_flow(const Program& program, const Roles& roles, Findings& findings) {
    Memories(program, roles, findings).read();
}

}  // namespace kq::reading::awk
