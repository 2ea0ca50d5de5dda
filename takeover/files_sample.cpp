#include "takeover/files_sample.hpp"

#include <algorithm>

#include "plan/costs.hpp"
#include "plan/division.hpp"
#include "split/compressed/bzip2.hpp"
#include "split/compressed/inflate.hpp"
#include "split/compressed/xz.hpp"
#include "split/sample.hpp"
#include "synth/files/miniatures.hpp"
#include "synth/input_generator.hpp"
#include "takeover/sample_run.hpp"

namespace kq::takeover {
namespace {

using split::Format;

constexpr uint64_t kFirstTry = 32 << 10;  // stored bytes; a decoder may need more before it prints anything
constexpr uint64_t kLastTry = 2 << 20;
constexpr uint64_t kEnoughToTime = 128 << 10;
constexpr size_t kMostSampledFiles = 32;

/// A compressed file's start is cut anywhere, so its decoder fails at the end, but prints what it has until then.
std::string start_of(const split::Text& file, uint64_t size) {
    std::string start = file.read(0, std::min(size, file.size));
    if (start.size() == file.size) return start;
    if (split::format_of(file) == Format::Bzip2) {
        const std::optional<split::Bzip2Part> blocks = split::bzip2_part(file, size / 4, start[3]);
        return blocks ? blocks->stream : start;
    }
    const bool is_text = split::format_of(file) == Format::Other && !synth::looks_binary(start);
    std::string records = is_text ? split::opening(file, size) : "";
    return records.empty() ? start : records;
}

synth::Miniatures starts_of(const std::string& directory, std::span<const split::StoredFile> files, uint64_t size) {
    synth::Miniatures starts;
    for (const split::StoredFile& file : files.first(std::min(files.size(), kMostSampledFiles))) {
        const os::Fd opened = os::open_regular(os::resolve(directory, file.name));
        if (!opened) throw synth::Refusal{{Obstacle::OperandIsNoFile, file.name}};
        starts.push_back({file.name, start_of(split::text_of({opened.get(), 0, os::file_size(opened.get())}), size)});
        if (file.size() + kFirstTry / 8 >= size) break;
        size -= file.size();
    }
    return starts;
}

uint64_t size_of(const synth::Miniatures& files) {
    uint64_t size = 0;
    for (const synth::Miniature& file : files) size += file.content.size();
    return size;
}

/// Returns the starts that give a decoder's first text.
synth::Miniatures telling_starts(synth::MiniatureRuns& runs, std::span<const split::StoredFile> files) {
    constexpr uint64_t kLeastTry = 128;
    const std::string& directory = runs.prober().command().directory;
    for (uint64_t size = kFirstTry, before = 0;;) {
        synth::Miniatures starts = starts_of(directory, files, size);
        try {
            const bool has_text = runs.run(starts).output.size() >= kSampleBytes;
            if (has_text || size < kFirstTry || size >= kLastTry || size_of(starts) == before) return starts;
            before = size_of(starts);
            size *= 4;
        } catch (const synth::Refusal& refusal) {
            if (refusal.stop != os::Stop::Output || size <= kLeastTry || size > kFirstTry) throw;
            size /= 16;
        }
    }
}

/// The first gap between the places at which the file can be cut.
uint64_t largest_range(const plan::Stage& stage, const split::Text& file, const plan::Options& options) {
    constexpr uint64_t kBzip2Block = 256 << 10;  // as text usually compresses
    const combine::FileLaw& law = stage.division->law;
    if (split::format_of(file) != law.decodes) return file.size;
    if (law.cuts_at_lines || plan::inflates(stage, options)) return 0;
    if (law.decodes == Format::Bzip2) return std::min(kBzip2Block / 9 * (file.read(3, 1).at(0) - '0'), file.size);
    if (law.decodes == Format::Xz) {
        uint64_t largest = 0;
        const std::vector<split::XzBlock> blocks = split::xz_blocks(file);
        for (const split::XzBlock& block : blocks) largest = std::max(largest, block.unpadded_size);
        return blocks.size() < 2 ? file.size : largest;
    }
    const uint64_t limit = std::min(file.size, plan::kFarthestMember);
    // A file may start with a short frame that only describes the next.
    const uint64_t second = law.decodes == Format::Other ? limit : split::next_member(file, law.decodes, 64, limit);
    return second == limit ? file.size : second;
}

}  // namespace

std::string run_on_first_files(plan::Stage& stage, std::span<const split::StoredFile> files) {
    combine::FileLaw& law = stage.division->law;
    synth::ProbeLimit one_at_a_time(1);
    try {
        synth::MiniatureRuns runs(law.call, stage.filter, one_at_a_time);
        const synth::Miniatures starts = law.decodes != Format::Other
                                             ? telling_starts(runs, files)
                                             : starts_of(stage.filter.directory, files, kEnoughToTime);
        const bool is_padded = law.groups == combine::FileLaw::Groups::Padded;
        const synth::ProbeRun& run = runs.run(starts, is_padded);
        const uint64_t size = std::max<uint64_t>(size_of(starts), 1);
        const synth::Miniatures nothing{{starts[0].name, split::encoded(law.decodes, "")}};
        stage.measures.start_seconds = runs.run(nothing, is_padded).cpu_seconds;
        stage.measures.growth = static_cast<double>(run.output.size()) / static_cast<double>(size);
        plan::estimate_time(stage.measures, run.cpu_seconds, size, std::nullopt);
        if (law.inflates) {
            const std::string text = split::inflated_start(split::text_in(starts[0].content), kFirstTry);
            law.inflates = text.starts_with(run.output) || run.output.starts_with(text);
        }
        return split::opening(split::text_in(run.output), kSampleBytes);
    } catch (const synth::Refusal& refusal) {
        stage.reason = refusal.reason;
        return "";
    }
}

uint64_t largest_part_of(const plan::Stage& stage, std::span<const split::StoredFile> files,
                         const plan::Options& options) {
    const split::StoredFile& largest = *std::ranges::max_element(files, {}, &split::StoredFile::size);
    const os::Fd opened = os::open_regular(os::resolve(stage.filter.directory, largest.name));
    return opened ? largest_range(stage, split::text_of({opened.get(), 0, os::file_size(opened.get())}), options)
                  : largest.size();
}

}  // namespace kq::takeover
