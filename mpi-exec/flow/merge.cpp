#include <algorithm>
#include <cmath>

#include "mpi-exec/flow/segment.hpp"
#include "mpi-exec/flow/tree.hpp"

/// The sample sort. Lines picked from the sorted runs divide the keys into buckets, and each bucket is merged by
/// itself.
namespace kq::exec {
namespace {

constexpr uint64_t kSamplesPerBucket = 32;
constexpr uint64_t kLeastSamples = 512;

using Runs = std::vector<Piece>;

struct Splitter {
    std::string line;
    size_t run = 0;
    uint64_t offset = 0;
};

Placement at_home(const Piece& piece) {
    return {piece.home, piece.home >= 0};
}

/// Offsets are evenly spread over all runs, but jittered: runs of like data would else all give the same few keys.
std::vector<Result> sample_runs(Job& job, const Runs& runs, uint64_t bytes, uint64_t count) {
    const auto position = [&](uint64_t i) {
        const double jitter = std::fmod(static_cast<double>(i) * 0.6180339887, 1);
        return static_cast<uint64_t>((static_cast<double>(i) + jitter) / static_cast<double>(count) *
                                     static_cast<double>(bytes));
    };
    std::vector<Parcel> parcels;
    uint64_t next = 0;
    uint64_t start = 0;
    for (const Piece& run : runs) {
        SampleTask task{run};
        for (; position(next) < start + run.size(); ++next) task.offsets.push_back(position(next) - start);
        start += run.size();
        parcels.push_back(job.submit(std::move(task), at_home(run)));
    }
    std::vector<Result> samples;
    samples.reserve(parcels.size());
    for (Parcel& parcel : parcels) samples.push_back(parcel.open());
    return samples;
}

std::vector<Splitter> choose_splitters(Job& job, uint32_t stage, const std::vector<Result>& samples, size_t buckets) {
    MergeTask task{.stage = stage, .keep_ties = true};
    std::vector<std::string> texts;
    for (const Result& sample : samples) {
        task.runs.push_back(sample.output);
        texts.push_back(job.courier().read(sample.output));
    }
    const std::string merged = job.courier().read(job.submit(std::move(task), {0}).open().output);
    const std::vector<std::string_view> lines = split::lines_of(merged);
    std::vector<std::string_view> rest(texts.begin(), texts.end());
    std::vector<size_t> taken(texts.size());
    std::vector<Splitter> splitters;
    for (size_t i = 0; i < lines.size(); ++i) {
        // Equal lines tie, and ties come in the order of the runs.
        const auto from = std::ranges::find_if(rest, [&](std::string_view text) { return text.starts_with(lines[i]); });
        if (from == rest.end()) throw Refusal{stage, Fault::OtherOrder};
        from->remove_prefix(lines[i].size());
        const size_t run = from - rest.begin();
        if (i > 0 && i * buckets / lines.size() != (i - 1) * buckets / lines.size()) {
            splitters.push_back({std::string(lines[i]), run, samples[run].numbers.at(taken[run])});
        }
        ++taken[run];
    }
    return splitters;
}

/// Where each run is cut: 0, an offset for each splitter, and its size. Tied lines are divided by their place in the
/// stream, so that many equal keys still fill the buckets evenly, unless they have to meet.
std::vector<std::vector<uint64_t>> find_cuts(Job& job, uint32_t stage, const Runs& runs,
                                             const std::vector<Splitter>& splitters, bool ties_meet) {
    const auto goes_before = [&](const Splitter& splitter, size_t run) { return ties_meet || splitter.run < run; };
    std::vector<Parcel> parcels;
    for (size_t run = 0; run < runs.size(); ++run) {
        CutTask task{stage, runs[run]};
        for (const Splitter& splitter : splitters) {
            if (goes_before(splitter, run)) {
                task.before += splitter.line;
            } else if (splitter.run > run) {
                task.after += splitter.line;
            }
        }
        const bool is_known = task.before.empty() && task.after.empty();
        parcels.push_back(is_known ? Parcel(Piece{}) : job.submit(std::move(task), at_home(runs[run])));
    }
    std::vector<std::vector<uint64_t>> cuts(runs.size(), {0});
    for (size_t run = 0; run < runs.size(); ++run) {
        const std::vector<uint64_t> found = parcels[run].open().numbers;
        size_t before = 0;
        size_t after = std::ranges::count_if(splitters, [&](const Splitter& one) { return goes_before(one, run); });
        for (const Splitter& splitter : splitters) {
            const bool is_own = !ties_meet && splitter.run == run;
            cuts[run].push_back(is_own ? splitter.offset : found.at(goes_before(splitter, run) ? before++ : after++));
        }
        cuts[run].push_back(runs[run].size());
        if (!std::ranges::is_sorted(cuts[run])) throw Refusal{stage, Fault::OtherOrder};
    }
    return cuts;
}

uint64_t size_of(const Runs& runs) {
    uint64_t bytes = 0;
    for (const Piece& run : runs) bytes += run.size();
    return bytes;
}

/// Cuts the runs into about `count` ranges of keys. Each bucket has a slice of every run that reaches into it.
std::vector<Runs> divide(Job& job, uint32_t stage, const Runs& runs, size_t count, bool ties_meet) {
    if (count <= 1) return {runs};
    const uint64_t samples = std::max(kLeastSamples, kSamplesPerBucket * count);
    const auto splitters = choose_splitters(job, stage, sample_runs(job, runs, size_of(runs), samples), count);
    const auto cuts = find_cuts(job, stage, runs, splitters, ties_meet);
    std::vector<Runs> buckets(splitters.size() + 1);
    for (size_t bucket = 0; bucket < buckets.size(); ++bucket) {
        for (size_t run = 0; run < runs.size(); ++run) {
            const uint64_t size = cuts[run][bucket + 1] - cuts[run][bucket];
            if (size > 0) buckets[bucket].push_back(runs[run].slice(cuts[run][bucket], size));
        }
    }
    return buckets;
}

Tree merge_tree(Job& job, uint32_t stage, size_t width) {
    const auto join = [&job, stage](const std::vector<Result>& parts) {
        MergeTask task{stage};
        for (const Result& part : parts) task.runs.push_back(part.output);
        return job.submit(std::move(task), {parts[0].output.home});
    };
    return Tree(join, width);
}

Runs finish(Tree& tree, size_t most) {
    Runs runs;
    for (Result& run : tree.finish(most)) runs.push_back(std::move(run.output));
    return runs;
}

/// Rank 0 handles each slice, and there are runs times buckets of them. On a large cluster that outweighs moving
/// the data twice: into a few wide buckets, whose slices are merged into fewer runs, and from there into the narrow.
std::vector<Runs> divide_twice(Job& job, uint32_t stage, const Runs& runs, size_t count, bool ties_meet) {
    const auto wide = static_cast<size_t>(std::ceil(std::sqrt(count)));
    const auto refine = [&](const Runs& slices) {
        Tree tree = merge_tree(job, stage, SIZE_MAX);
        for (const Piece& slice : slices) tree.add({.output = slice});
        const Runs fewer = finish(tree, (slices.size() + Tree::kFanIn - 1) / Tree::kFanIn);
        return divide(job, stage, fewer, fewer.empty() ? 1 : (count + wide - 1) / wide, ties_meet);
    };
    std::vector<std::future<std::vector<Runs>>> parts;
    for (Runs& slices : divide(job, stage, runs, wide, ties_meet)) {
        parts.push_back(std::async(std::launch::async, refine, std::move(slices)));
    }
    std::vector<Runs> buckets;
    for (auto& part : parts) std::ranges::move(part.get(), std::back_inserter(buckets));
    return buckets;
}

}  // namespace

void merge(Job& job, uint32_t stage, Outputs& outputs, bool refuse_ties, Belt& out) {
    const plan::Options& options = job.options();
    // Each run holds a descriptor open, which is all that limits their number until the end.
    Tree tree = merge_tree(job, stage, std::max<size_t>(256, Tree::kFanIn * options.slots));
    uint64_t bytes = 0;
    while (auto output = outputs.next()) {
        const Piece& run = output->result.output;
        if (run.open_line) throw Refusal{stage, Fault::OutsideDomain};
        bytes += run.size();
        if (run.size() > 0) tree.add(std::move(output->result));
    }
    const combine::Law& law = job.law(stage);
    const size_t count = options.optimize >= 2 && law.can_rank ? plan::bucket_count(bytes, options) : 1;
    Runs runs = finish(tree, count == 1 ? Tree::kFanIn : std::max(Tree::kFanIn, 4 * options.slots));
    if (runs.size() == 1 && !refuse_ties) return out.push(runs[0]);

    const auto method = plan::sorts_in_two_rounds(runs.size(), count, bytes, options) ? divide_twice : divide;
    std::vector<Runs> buckets = method(job, stage, runs, count, law.merge_drops_ties || refuse_ties);
    runs.clear();
    for (Runs& slices : buckets) {
        if (!slices.empty()) out.push(job.submit(MergeTask{stage, std::move(slices), false, refuse_ties}));
    }
}

}  // namespace kq::exec
