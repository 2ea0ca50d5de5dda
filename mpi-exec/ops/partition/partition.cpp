// The first half of a sample sort. Each piece has been sorted into a *run*. Lines are picked from all runs and merged,
// and evenly spaced ones among them become *splitters*. Each run is then cut where the splitters fall in it:
//
//     run 0:  a c | h k | s         splitters: e, p
//     run 1:  b d | f   | p w z     partitions: [a c, b d]  [h k, f]  [s, p w z]
//
// The partitions can be merged side by side, and their outputs concatenate. No bytes move here but the samples.

#include "mpi-exec/ops/partition/partition.hpp"

#include <algorithm>
#include <cmath>
#include <future>

#include "mpi-exec/ops/merge.hpp"
#include "mpi-exec/ops/partition/tasks.hpp"
#include "mpi-exec/ops/run/run.hpp"
#include "mpi-exec/ops/tree.hpp"
#include "split/lines.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kSamplesPerPartition = 32;
constexpr uint64_t kLeastSamples = 512;

using Sample = SampleTask::Result;

/// A line of a run, at which one partition ends and the next begins.
struct Splitter {
    std::string line;
    size_t run = 0;
    uint64_t offset = 0;
};

Affinity at_home(const Piece& piece) {
    return {piece.home, piece.home >= 0};
}

/// Offsets are evenly spread over all runs, but jittered: runs of like data would else all give the same few keys.
std::vector<Sample> sample_runs(Job& job, const SortedRuns& runs, uint64_t bytes, uint64_t count) {
    const auto position = [&](uint64_t i) {
        const double jitter = std::fmod(static_cast<double>(i) * 0.6180339887, 1);
        return static_cast<uint64_t>((static_cast<double>(i) + jitter) / static_cast<double>(count) *
                                     static_cast<double>(bytes));
    };
    std::vector<Pending<Sample>> coming;
    uint64_t next = 0;
    uint64_t start = 0;
    for (const Piece& run : runs) {
        SampleTask task{run};
        for (; position(next) < start + run.size(); ++next) task.offsets.push_back(position(next) - start);
        start += run.size();
        coming.push_back(job.submit(std::move(task), at_home(run)));
    }
    std::vector<Sample> samples;
    samples.reserve(coming.size());
    for (Pending<Sample>& sample : coming) samples.push_back(sample.get());
    return samples;
}

std::vector<Splitter> choose_splitters(Job& job, uint32_t stage, const std::vector<Sample>& samples,
                                       size_t partitions) {
    MergeTask task{.stage = stage, .keep_ties = true};
    std::vector<std::string_view> rest;  // of each sample
    for (const Sample& sample : samples) {
        task.runs.push_back(Piece::of(sample.lines));
        rest.push_back(sample.lines);
    }
    const std::string merged = job.fetcher().read(job.submit(std::move(task), {0}).get());
    const std::vector<std::string_view> lines = split::lines_of(merged);
    std::vector<size_t> taken(samples.size());
    std::vector<Splitter> splitters;
    for (size_t i = 0; i < lines.size(); ++i) {
        // Equal lines tie, and ties come in the order of the runs.
        const auto from = std::ranges::find_if(rest, [&](std::string_view text) { return text.starts_with(lines[i]); });
        if (from == rest.end()) throw SerialRedo{stage, Fault::OtherOrder};
        from->remove_prefix(lines[i].size());
        const size_t run = from - rest.begin();
        if (i > 0 && i * partitions / lines.size() != (i - 1) * partitions / lines.size()) {
            splitters.push_back({std::string(lines[i]), run, samples[run].starts.at(taken[run])});
        }
        ++taken[run];
    }
    return splitters;
}

/// Where each run is cut: 0, an offset for each splitter, and its size. Tied lines are divided by their place in the
/// stream, so that many equal keys still fill the partitions evenly, unless they have to meet.
std::vector<std::vector<uint64_t>> find_cuts(Job& job, uint32_t stage, const SortedRuns& runs,
                                             const std::vector<Splitter>& splitters, bool ties_meet) {
    const auto goes_before = [&](const Splitter& splitter, size_t run) { return ties_meet || splitter.run < run; };
    std::vector<Pending<LocateTask::Result>> coming;
    for (size_t run = 0; run < runs.size(); ++run) {
        LocateTask task{stage, runs[run]};
        for (const Splitter& splitter : splitters) {
            if (goes_before(splitter, run)) {
                task.before += splitter.line;
            } else if (splitter.run > run) {
                task.after += splitter.line;
            }
        }
        const bool is_known = task.before.empty() && task.after.empty();
        coming.push_back(is_known ? Pending(LocateTask::Result()) : job.submit(std::move(task), at_home(runs[run])));
    }
    std::vector<std::vector<uint64_t>> cuts(runs.size(), {0});
    for (size_t run = 0; run < runs.size(); ++run) {
        const std::vector<uint64_t> found = coming[run].get();
        size_t before = 0;
        size_t after = std::ranges::count_if(splitters, [&](const Splitter& one) { return goes_before(one, run); });
        for (const Splitter& splitter : splitters) {
            const bool is_own = !ties_meet && splitter.run == run;
            cuts[run].push_back(is_own ? splitter.offset : found.at(goes_before(splitter, run) ? before++ : after++));
        }
        cuts[run].push_back(runs[run].size());
        if (!std::ranges::is_sorted(cuts[run])) throw SerialRedo{stage, Fault::OtherOrder};
    }
    return cuts;
}

uint64_t size_of(const SortedRuns& runs) {
    uint64_t bytes = 0;
    for (const Piece& run : runs) bytes += run.size();
    return bytes;
}

/// Cuts the runs into about `count` ranges of keys. Each partition has a slice of every run that reaches into it.
std::vector<SortedRuns> divide(Job& job, uint32_t stage, const SortedRuns& runs, size_t count, bool ties_meet) {
    if (count <= 1) return {runs};
    const uint64_t samples = std::max(kLeastSamples, kSamplesPerPartition * count);
    const auto splitters = choose_splitters(job, stage, sample_runs(job, runs, size_of(runs), samples), count);
    const auto cuts = find_cuts(job, stage, runs, splitters, ties_meet);
    std::vector<SortedRuns> partitions(splitters.size() + 1);
    for (size_t partition = 0; partition < partitions.size(); ++partition) {
        for (size_t run = 0; run < runs.size(); ++run) {
            const uint64_t size = cuts[run][partition + 1] - cuts[run][partition];
            if (size > 0) partitions[partition].push_back(runs[run].slice(cuts[run][partition], size));
        }
    }
    return partitions;
}

Tree<Piece> merge_tree(Job& job, uint32_t stage, size_t width) {
    const auto join = [&job, stage](SortedRuns runs) {
        const Affinity affinity{runs[0].home};
        return job.submit(MergeTask{stage, std::move(runs)}, affinity);
    };
    return Tree<Piece>(join, width);
}

/// Rank 0 handles each slice, and there are runs times partitions of them. On a large cluster that outweighs moving
/// the data twice: into a few wide partitions, whose slices are merged into fewer runs, and from there into the narrow.
std::vector<SortedRuns> divide_twice(Job& job, uint32_t stage, const SortedRuns& runs, size_t count, bool ties_meet) {
    const auto wide = static_cast<size_t>(std::ceil(std::sqrt(count)));
    const auto refine = [&](const SortedRuns& slices) {
        Tree<Piece> tree = merge_tree(job, stage, SIZE_MAX);
        for (const Piece& slice : slices) tree.add(slice);
        const SortedRuns fewer = tree.finish((slices.size() + plan::kFanIn - 1) / plan::kFanIn);
        return divide(job, stage, fewer, fewer.empty() ? 1 : (count + wide - 1) / wide, ties_meet);
    };
    std::vector<std::future<std::vector<SortedRuns>>> parts;
    for (SortedRuns& slices : divide(job, stage, runs, wide, ties_meet)) {
        parts.push_back(std::async(std::launch::async, refine, std::move(slices)));
    }
    std::vector<SortedRuns> partitions;
    for (auto& part : parts) std::ranges::move(part.get(), std::back_inserter(partitions));
    return partitions;
}

void partition(Job& job, const plan::Partition& node, OutputQueue& outputs, Queue<SortedRuns>& out) {
    const plan::Options& options = job.options();
    Tree<Piece> tree = merge_tree(job, node.stage, plan::most_waiting_runs(options));
    uint64_t bytes = 0;
    while (auto output = outputs.next()) {
        if (output->bytes.open_line) throw SerialRedo{node.stage, Fault::OutsideDomain};
        bytes += output->bytes.size();
        if (output->bytes.size() > 0) tree.add(std::move(output->bytes));
    }
    const auto [count, most_runs] = plan::partitioning_for(job.law(node.stage), bytes, options);
    SortedRuns runs = tree.finish(most_runs);
    if (runs.size() == 1 && !node.even_if_sorted) return out.push(std::move(runs));
    const auto method = plan::sorts_in_two_rounds(runs.size(), count, bytes, options) ? divide_twice : divide;
    std::vector<SortedRuns> partitions = method(job, node.stage, runs, count, node.ties_meet);
    runs.clear();
    for (SortedRuns& slices : partitions) {
        if (!slices.empty()) out.push(std::move(slices));
    }
}

}  // namespace

AnyQueue& start_node(Job& job, const plan::Partition& node, const Inputs& inputs) {
    return job.start<SortedRuns>([&job, node, &outputs = inputs[0]->of<Output>()](Queue<SortedRuns>& out) {
        partition(job, node, outputs, out);
    });
}

}  // namespace kq::exec
