#include "mpi-exec/stage_specs.hpp"

#include <algorithm>
#include <filesystem>

#include "os/file_identity.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kLargestSideFile = 64 << 20;
constexpr const char* kLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

bool was_read(const plan::Stage& stage, const std::string& path) {
    return std::ranges::any_of(stage.files_read, [&](const std::string& read) {
        std::error_code unknown;
        return std::filesystem::equivalent(read, path, unknown);
    });
}

/// The name may be the whole argument, or follow "--option=" or flags such as "-vf".
std::optional<SideFile> side_file_in(const plan::Stage& stage, uint32_t argument) {
    const std::string& word = stage.filter.argv[argument];
    const size_t letters_end = word.starts_with('-') ? word.find_first_not_of(kLetters, 1) : 0;
    for (size_t start = 0; start < word.size(); ++start) {
        if (start > letters_end && (word[0] != '-' || start != word.find('=') + 1)) continue;
        const std::string path = os::resolve(stage.filter.directory, word.substr(start));
        const os::Fd file = os::open_regular(path);
        if (!file || os::file_size(file.get()) > kLargestSideFile || !was_read(stage, path)) continue;
        return SideFile{argument, static_cast<uint32_t>(start), os::content_digest(path), os::read_to_end(file.get())};
    }
    return std::nullopt;
}

}  // namespace

std::vector<StageSpec> stage_specs(const plan::Plan& plan, bool with_side_files) {
    std::vector<StageSpec> specs;
    for (const plan::Stage& stage : plan.stages) {
        specs.push_back(
            {stage.filter, stage.law.value_or(synth::Law{}), stage.copies, stage.growth, {}, stage.stops_early});
        for (uint32_t i = 1; with_side_files && i < stage.filter.argv.size(); ++i) {
            if (auto side = side_file_in(stage, i)) specs.back().side_files.push_back(std::move(*side));
        }
    }
    return specs;
}

}  // namespace kq::exec
