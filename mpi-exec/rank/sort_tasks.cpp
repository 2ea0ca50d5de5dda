#include <algorithm>
#include <cmath>

#include "mpi-exec/rank/workbench.hpp"

/// We never compare two lines ourselves. To learn where a line belongs, `sort -m` merges it in, and we look.
namespace kq::exec {
namespace {

/// Lines picked from a run, with the offset at which each starts and ends.
struct Picked {
    std::string text;
    std::vector<std::pair<uint64_t, uint64_t>> places;

    void add(std::string_view lines, uint64_t start) {
        for (const std::string_view line : split::lines_of(lines)) {
            places.emplace_back(start, start + line.size());
            start += line.size();
        }
        text += lines;
    }

    /// Adds the first line that starts at or after `offset`, unless it is there already.
    void add_near(const split::Text& run, uint64_t offset) {
        const uint64_t start = split::line_start_from(run, std::max(offset, end()));
        if (start < run.size) add(split::line_at(run, start), start);
    }

    uint64_t end() const { return places.empty() ? 0 : places.back().second; }
};

/// For each splitter (`before`'s, then `after`'s), the number of picked lines that go before it.
std::vector<size_t> rank_splitters(Workbench& bench, const CutTask& task, const Picked& picked) {
    const std::vector<std::vector<std::string_view>> inputs{split::lines_of(task.before), split::lines_of(picked.text),
                                                            split::lines_of(task.after)};
    const Local merged = bench.merge(
        task.stage,
        {bench.bring(Piece::of(task.before)), bench.bring(Piece::of(picked.text)), bench.bring(Piece::of(task.after))},
        true);
    const std::string order = merged.read(0, merged.size());
    std::vector<size_t> next(inputs.size());
    std::vector<size_t> ranks(inputs[0].size() + inputs[2].size());
    for (const std::string_view line : split::lines_of(order)) {
        // Equal lines tie, and ties come in the order of the files.
        size_t from = 0;
        while (from < inputs.size() && (next[from] == inputs[from].size() || inputs[from][next[from]] != line)) ++from;
        if (from == inputs.size()) throw Setback{Verdict::Refused, task.stage, Fault::OtherOrder};
        if (from != 1) ranks[(from == 0 ? 0 : inputs[0].size()) + next[from]] = next[1];
        ++next[from];
    }
    return ranks;
}

/// Merged with itself, a text has each line twice in a row, unless distinct lines tie: a b then comes out as a b a b.
void refuse_ties(Workbench& bench, uint32_t stage, const Local& lines) {
    const Local sorted = bench.as_file(lines);
    const Local doubled = bench.merge(stage, {sorted, sorted}, false);
    std::string unpaired;
    const bool paired = split::for_each_block(doubled.extents, [&](std::string_view block) {
        for (const std::string_view line : split::lines_of(block)) {
            if (!unpaired.empty() && unpaired != line) return false;
            unpaired = unpaired.empty() ? line : "";
        }
        return true;
    });
    if (!paired || doubled.size() != 2 * sorted.size()) {
        throw Setback{Verdict::Refused, stage, Fault::DistinctLinesTie};
    }
}

}  // namespace

void perform(Workbench& bench, const MergeTask& task) {
    std::vector<Local> runs;
    runs.reserve(task.runs.size());
    for (const Piece& run : task.runs) runs.push_back(bench.bring(run));
    const Local merged = runs.size() == 1 ? runs[0] : bench.merge(task.stage, runs, task.keep_ties);
    if (task.refuse_ties) refuse_ties(bench, task.stage, merged);
    bench.hand_in(merged);
}

void perform(Workbench& bench, const SampleTask& task) {
    const Local run = bench.bring(task.run);
    Picked picked;
    for (const uint64_t offset : task.offsets) picked.add_near(run.text(), offset);
    for (const auto& [start, end] : picked.places) bench.result().numbers.push_back(start);
    bench.result().output = Piece::of(std::move(picked.text));
}

/// Two small merges instead of one over the whole run: one with every nth line, and one with the gaps that it hit.
void perform(Workbench& bench, const CutTask& task) {
    const Local local = bench.bring(task.run);
    const split::Text run = local.text();
    const auto splitters = static_cast<double>(split::count_newlines(task.before) + split::count_newlines(task.after));
    const auto stride =
        static_cast<uint64_t>(std::sqrt(static_cast<double>(run.size) * 512 / std::max(splitters, 1.0))) + 1;
    Picked coarse;
    for (uint64_t offset = 0; offset < run.size; offset += stride) coarse.add_near(run, offset);

    std::vector<size_t> gaps = rank_splitters(bench, task, coarse);
    std::ranges::sort(gaps);
    Picked fine;
    for (const size_t gap : gaps) {
        if (gap == 0 || coarse.places[gap - 1].first < fine.end()) continue;
        const uint64_t start = coarse.places[gap - 1].first;
        const uint64_t end = gap < coarse.places.size() ? coarse.places[gap].first : run.size;
        fine.add(run.read(start, end - start), start);
    }
    for (const size_t rank : rank_splitters(bench, task, fine)) {
        bench.result().numbers.push_back(rank == 0 ? 0 : fine.places[rank - 1].second);
    }
}

}  // namespace kq::exec
