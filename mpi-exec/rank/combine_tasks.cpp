#include <list>

#include "combine/tally.hpp"
#include "mpi-exec/rank/workbench.hpp"

namespace kq::exec {
namespace {

constexpr double kMostDistinct = 0.7;      // of the bytes; past this, folding costs more than it saves
constexpr uint64_t kSmallTally = 4 << 10;  // a short last piece says nothing about the rest

void hand_in(Workbench& bench, const combine::Tally& tally) {
    const std::string_view counts(reinterpret_cast<const char*>(tally.counts().data()), tally.counts().size_bytes());
    bench.result().text_bytes = tally.text().size();
    bench.hand_in(bench.write(tally.text().size() + counts.size(), [&](const combine::Sink& sink) {
        sink(tally.text());
        sink(counts);
    }));
}

}  // namespace

void perform(Workbench& bench, const ReduceTask& task) {
    std::vector<Local> files;
    std::list<os::Mapping> mappings;
    std::vector<combine::Partial> partials;
    uint64_t total = 0;
    for (size_t i = 0; i < task.outputs.size(); ++i) {
        const Local& file = files.emplace_back(bench.as_file(bench.bring(task.outputs[i])));
        partials.push_back({mappings.emplace_back(file.extents[0]).view(), task.input_lines[i]});
        bench.result().lines += task.input_lines[i];
        total += file.size();
    }
    const combine::Law& law = bench.job().stage(task.stage).law;
    const Local joined = bench.write(total, [&](const combine::Sink& sink) {
        if (!combine::combine_all(law.combiner, partials, sink)) {
            throw Setback{Verdict::Refused, task.stage, Fault::OutsideDomain};
        }
    });
    partials.push_back({mappings.emplace_back(joined.extents[0]).view()});
    for (const combine::Partial& partial : partials) {
        if (const auto why = law.guard.refuses_result(partial.output)) throw Setback{Verdict::Refused, task.stage, why};
    }
    bench.hand_in(joined);
}

void perform(Workbench& bench, const ShiftTask& task) {
    const combine::Combiner& combiner = bench.job().stage(task.stage).law.combiner;
    const Local output = bench.bring(task.output);
    bench.hand_in(bench.write(output.size(), [&](const combine::Sink& sink) {
        const auto shift = [&](std::string_view lines) { return combine::shift(combiner, task.carry, lines, sink); };
        if (!split::for_each_block(output.extents, shift))
            throw Setback{Verdict::Refused, task.stage, Fault::OutsideDomain};
    }));
}

void hand_in_tally(Workbench& bench, const Local& lines) {
    const auto most = std::min(static_cast<uint64_t>(static_cast<double>(lines.size()) * kMostDistinct) + kSmallTally,
                               combine::Tally::kMostText / 2);
    combine::Tally tally;
    const bool shrinks = split::for_each_block(lines.extents, [&](std::string_view block) {
        if (block.size() >= combine::Tally::kMostText / 2) return false;
        tally.add_lines(block);
        return tally.text().size() <= most;
    });
    shrinks ? hand_in(bench, tally) : bench.hand_in(lines);
    bench.result().whole_lines = lines.ends_line();
}

void perform(Workbench& bench, const TallyTask& task) {
    combine::Tally tally;
    for (size_t i = 0; i < task.texts.size(); ++i) {
        std::vector<uint64_t> counts(task.counts[i].size() / sizeof(uint64_t));
        bench.bring(task.counts[i])
            .read(0, task.counts[i].size())
            .copy(reinterpret_cast<char*>(counts.data()), task.counts[i].size());
        std::span<const uint64_t> rest = counts;
        split::for_each_block(bench.bring(task.texts[i]).extents, [&](std::string_view lines) {
            rest = rest.subspan(tally.add_counted(lines, rest));
            if (tally.memory_bytes() > task.budget) throw Setback{Verdict::Refused, 0, Fault::TooManyDistinctLines};
            return true;
        });
    }
    hand_in(bench, tally);
}

}  // namespace kq::exec
