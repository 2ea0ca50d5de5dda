// We never compare two lines ourselves. To learn where a line belongs, `sort -m` merges it in, and we look.

#include "mpi-exec/ops/partition/tasks.hpp"

#include <algorithm>
#include <cmath>

#include "mpi-exec/ops/merge.hpp"
#include "split/lines.hpp"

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
std::vector<size_t> rank_splitters(Slot& slot, const LocateTask& task, const Picked& picked) {
    const std::vector<std::vector<std::string_view>> inputs{split::lines_of(task.before), split::lines_of(picked.text),
                                                            split::lines_of(task.after)};
    const LocalBytes merged = merge_runs(
        slot, task.stage,
        {slot.bring(Piece::of(task.before)), slot.bring(Piece::of(picked.text)), slot.bring(Piece::of(task.after))},
        true);
    const std::string order = merged.read_all();
    std::vector<size_t> next(inputs.size());
    std::vector<size_t> ranks(inputs[0].size() + inputs[2].size());
    for (const std::string_view line : split::lines_of(order)) {
        // Equal lines tie, and ties come in the order of the files.
        size_t from = 0;
        while (from < inputs.size() && (next[from] == inputs[from].size() || inputs[from][next[from]] != line)) ++from;
        if (from == inputs.size()) throw TaskFailure{Fate::Refused, task.stage, Fault::OtherOrder};
        if (from != 1) ranks[(from == 0 ? 0 : inputs[0].size()) + next[from]] = next[1];
        ++next[from];
    }
    return ranks;
}

}  // namespace

SampleTask::Result SampleTask::perform(Slot& slot) const {
    const LocalBytes local = slot.bring(run);
    Picked picked;
    for (const uint64_t offset : offsets) picked.add_near(local.text(), offset);
    Result result{std::move(picked.text)};
    for (const auto& [start, end] : picked.places) result.starts.push_back(start);
    return result;
}

/// Two small merges instead of one over the whole run: one with every nth line, and one with the gaps that it hit.
LocateTask::Result LocateTask::perform(Slot& slot) const {
    const LocalBytes local = slot.bring(run);
    const split::Text text = local.text();
    const auto splitters = static_cast<double>(split::count_newlines(before) + split::count_newlines(after));
    const auto stride =
        static_cast<uint64_t>(std::sqrt(static_cast<double>(text.size) * 512 / std::max(splitters, 1.0))) + 1;
    Picked coarse;
    for (uint64_t offset = 0; offset < text.size; offset += stride) coarse.add_near(text, offset);

    std::vector<size_t> gaps = rank_splitters(slot, *this, coarse);
    std::ranges::sort(gaps);
    Picked fine;
    for (const size_t gap : gaps) {
        if (gap == 0 || coarse.places[gap - 1].first < fine.end()) continue;
        const uint64_t start = coarse.places[gap - 1].first;
        const uint64_t end = gap < coarse.places.size() ? coarse.places[gap].first : text.size;
        fine.add(text.read(start, end - start), start);
    }
    Result offsets;
    for (const size_t rank : rank_splitters(slot, *this, fine)) {
        offsets.push_back(rank == 0 ? 0 : fine.places[rank - 1].second);
    }
    return offsets;
}

}  // namespace kq::exec
