#pragma once

#include <string>
#include <vector>

#include "plan/graph.hpp"
#include "plan/stage.hpp"

/// The planner: laws and measurements in, a graph out. It starts nothing and opens nothing.
namespace kq::plan {

/// The leading stages of a pipeline that run in parallel as one job.
struct Plan {
    std::vector<Stage> stages;
    std::vector<Segment> segments;
    Graph graph;
    /// Why each of the stages after them is serial. Those after these are planned afresh, when their input arrives.
    std::vector<Reason> serial;

    /// Whether its output can't begin before its input has ended.
    bool blocks() const;
    /// Whether what it must hold until its input ends may grow with that input.
    bool holds_its_input() const;
    /// The projected size of a stage's input.
    uint64_t bytes_into(size_t stage, uint64_t input_bytes) const;
    /// The projected size of the output, given that of the first folded table. It errs on the large side.
    uint64_t bytes_from_table(uint64_t table_bytes) const;
};

/// Takes as many of the stages as can run in parallel and gain from it, which may be none.
Plan make_plan(std::vector<Stage> stages, const Input& input, const Options& options);

/// How a stage's pieces are joined, as users see it.
std::string describe(const Plan& plan, size_t stage);

}  // namespace kq::plan
