#include "synth/files/naming.hpp"

#include <algorithm>

#include "reading/files.hpp"

namespace kq::synth {
namespace {

using Way = combine::FileCall::Way;

/// A file beside the operands is read by every part, so it must be small against them.
constexpr uint64_t kOperandsPerSideByte = 4;
constexpr size_t kMostSideFiles = 4;
constexpr size_t kWordsRead = 256;

/// Neighbouring words that name regular files.
struct FileWords {
    size_t first = 0;
    std::vector<split::StoredFile> files;
    uint64_t bytes = 0;
};

std::vector<FileWords> file_words_of(const os::Command& command) {
    std::vector<FileWords> runs;
    for (size_t i = 1; i < command.argv.size(); ++i) {
        const std::string& word = command.argv[i];
        auto file = word.starts_with('-') ? std::nullopt : split::StoredFile::at(command.directory, word);
        if (!file) continue;
        if (runs.empty() || runs.back().first + runs.back().files.size() != i) runs.push_back({i});
        runs.back().bytes += file->size();
        runs.back().files.push_back(std::move(*file));
    }
    return runs;
}

/// A word between two runs of files that are both its input, such as the name of one that is missing.
Reason gap_in(const os::Command& command, const std::vector<FileWords>& runs, const FileWords& operands) {
    size_t count = 0;
    uint64_t bytes = 0;
    for (const FileWords& run : runs) {
        count += &run == &operands ? 0 : run.files.size();
        bytes += &run == &operands ? 0 : run.bytes;
    }
    if (count <= kMostSideFiles && bytes * kOperandsPerSideByte <= operands.bytes) return {};
    return {Obstacle::OperandIsNoFile, command.argv[runs[0].first + runs[0].files.size()]};
}

}  // namespace

std::optional<FileNaming> FileNaming::without_first_file() const {
    if (files.size() < 3 || may_decode) return std::nullopt;
    uint64_t rest = 0;
    for (const split::StoredFile& file : files) rest += file.size();
    if (files[0].size() * (kOperandsPerSideByte + 1) > rest) return std::nullopt;
    FileNaming other{call, call.command_for(bare, {files[0].name}), {files.begin() + 1, files.end()}};
    ++other.call.operands_at;
    return other;
}

std::optional<combine::ListSyntax> list_syntax_of(const os::Command& command) {
    if (!command.argv[0].ends_with("xargs") || command.argv.size() > kWordsRead) return std::nullopt;
    const reading::FileReading read = reading::read_file_use(command, {});
    return read.reading.veto.empty() ? read.facts.list : std::nullopt;
}

FileGuess guess_files(const os::Command& command) {
    std::vector<FileWords> runs = file_words_of(command);
    const auto largest = std::ranges::max_element(runs, {}, &FileWords::bytes);
    const size_t count = runs.empty() ? 0 : largest->files.size();
    FileNaming naming{.bare = command};
    std::vector<std::string> shown;  // enough for a reader to see that there are several, and one that awk would assign
    if (count > 0) {
        naming.call.operands_at = static_cast<uint32_t>(largest->first);
        const auto first = naming.bare.argv.begin() + naming.call.operands_at;
        shown = {first, first + static_cast<ptrdiff_t>(std::min<size_t>(count, 3))};
        const auto may_assign = [](const std::string& word) { return word.find('=') < word.find('/'); };
        const auto end = first + static_cast<ptrdiff_t>(count);
        if (const auto odd = std::find_if(first + std::ssize(shown), end, may_assign); odd != end)
            shown.push_back(*odd);
        naming.bare.argv.erase(first, first + static_cast<ptrdiff_t>(count));
    }
    if (naming.bare.argv.size() > kWordsRead)
        return {.refusal = runs.empty() ? Reason() : gap_in(command, runs, *largest)};

    const auto [reading, facts] = reading::read_file_use(naming.call.command_for(naming.bare, shown), {});
    FileGuess guess{.ignores_names = facts.ignores_names, .may_encode = facts.may_encode && !facts.list};
    if (facts.list) {
        naming = {{.way = Way::List, .list = *facts.list}, command};
    } else if (count == 0 && facts.may_decode) {
        naming.call.way = Way::Content;
    } else if (count < (facts.may_decode ? 1 : 2)) {
        return guess;
    } else {
        guess.refusal = gap_in(command, runs, *largest);
        if (guess.refusal) return guess;
        naming.files = std::move(largest->files);
    }
    naming.may_decode = facts.may_decode;
    guess.naming = std::move(naming);
    if (!reading.veto.empty()) guess.refusal = {NoLaw::Veto, reading.veto};
    guess.trust_would_help = guess.refusal && reading.veto_is_doubt;
    return guess;
}

}  // namespace kq::synth
