#include "synth/operands.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <climits>

#include "split/sample.hpp"
#include "synth/prober.hpp"

namespace kq::synth {
namespace {

constexpr size_t kMostRuns = 4;
constexpr size_t kMostSingles = 3;
constexpr uint64_t kLargeFile = 1 << 20;
constexpr const char* kFlagLetters = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/// "/dev/stdin" is the command's own, so it says nothing here.
std::optional<struct stat> status_of(const os::Command& command, const std::string& word) {
    struct stat info {};
    const bool exists =
        !word.empty() && word != "/dev/stdin" && stat(os::resolve(command.directory, word).c_str(), &info) == 0;
    return exists ? std::optional(info) : std::nullopt;
}

std::optional<uint64_t> size_if_regular(const os::Command& command, const std::string& word) {
    const auto info = status_of(command, word);
    return info && S_ISREG(info->st_mode) ? std::optional<uint64_t>(info->st_size) : std::nullopt;
}

void refuse_streams(const os::Command& command, const std::string& word) {
    const auto info = status_of(command, word);
    const bool is_stream = info && !S_ISREG(info->st_mode) && !S_ISDIR(info->st_mode) && word != "/dev/null";
    const auto mentions = [&](const char* text) { return word.find(text) != std::string::npos; };
    if (is_stream || mentions("/dev/fd/") || mentions("/proc/self/fd/")) {
        throw Refusal{NoLaw::NamesPipe};
    }
}

struct NamedFile {
    Operands word;
    uint64_t size = 0;
};

std::vector<NamedFile> files_named(const os::Command& command) {
    std::vector<NamedFile> files;
    bool options_ended = false;
    for (size_t i = 1; i < command.argv.size(); ++i) {
        const std::string& word = command.argv[i];
        const bool is_option = word == "-" || (word.starts_with('-') && !options_ended);
        const size_t name_at = is_option && word.starts_with("--") ? word.find('=') + 1 : 0;
        refuse_streams(command, word.substr(name_at));
        const bool may_assign = word.find('=') < word.find('/');
        const auto size = size_if_regular(command, word.substr(name_at));
        if (size && (name_at > 0 || (!is_option && !may_assign))) files.push_back({{i, i + 1, name_at}, *size});
        options_ended = options_ended || word == "--";
    }
    return files;
}

}  // namespace

std::vector<Operands> guess_operands(const os::Command& command) {
    std::vector<NamedFile> files = files_named(command);
    std::vector<NamedFile> guesses;
    uint64_t size = 0;
    for (auto file = files.rbegin(); file != files.rend() && file->word.name_at == 0; ++file) {
        if (!guesses.empty() && file->word.last != guesses.back().word.first) break;
        guesses.push_back({{file->word.first, files.back().word.last}, size += file->size});
    }
    std::ranges::reverse(guesses);
    guesses.resize(std::min(guesses.size(), kMostRuns));
    // Among many files, no single one is the input.
    if (files.size() > kMostRuns) std::erase_if(files, [&](const NamedFile& file) { return file.size * 2 < size; });
    std::ranges::stable_sort(files, std::greater(), &NamedFile::size);
    files.resize(std::min(files.size(), kMostSingles));
    for (const NamedFile& file : files) {
        if (std::ranges::find(guesses, file.word, &NamedFile::word) == guesses.end()) guesses.push_back(file);
    }
    std::ranges::stable_sort(guesses, std::greater(), &NamedFile::size);
    std::vector<Operands> all;
    all.reserve(guesses.size() + 1);
    for (const NamedFile& guess : guesses) all.push_back(guess.word);
    all.push_back({command.argv.size(), command.argv.size()});
    return all;
}

std::vector<std::string> names_of(const os::Command& command, const Operands& operands) {
    std::vector<std::string> names;
    for (size_t i = operands.first; i < operands.last; ++i) names.push_back(command.argv[i].substr(operands.name_at));
    return names;
}

os::Command with_operands(os::Command command, const Operands& operands, const std::vector<std::string>& words) {
    if (operands.name_at > 0) {
        command.argv[operands.first].replace(operands.name_at, std::string::npos, words.empty() ? "" : words[0]);
        return command;
    }
    const auto start = command.argv.begin();
    const auto at = command.argv.erase(start + static_cast<ptrdiff_t>(operands.first),
                                       start + static_cast<ptrdiff_t>(operands.last));
    command.argv.insert(at, words.begin(), words.end());
    return command;
}

std::string head_of(const os::Command& command, const std::string& name, uint64_t size) {
    const os::Fd file = os::open_regular(os::resolve(command.directory, name));
    if (!file) return "";
    const split::Text text = split::text_of({file.get(), 0, os::file_size(file.get())});
    const std::string records = split::opening(text, size);
    return records.empty() && text.size > 0 ? text.read(0, std::min(size, text.size)) + '\n' : records;
}

bool may_start_name(const std::string& word, size_t at) {
    return at == 0 || word[at - 1] == '=' ||
           (word.starts_with('-') && at > 1 && at <= word.find_first_not_of(kFlagLetters, 1));
}

std::vector<std::pair<std::string, uint64_t>> large_files_named(const os::Command& command) {
    std::vector<std::pair<std::string, uint64_t>> files;
    for (size_t i = 1; i < command.argv.size(); ++i) {
        const std::string& word = command.argv[i];
        for (size_t at = 0; at < word.size() && word.size() < PATH_MAX; ++at) {
            const uint64_t size = may_start_name(word, at) ? size_if_regular(command, word.substr(at)).value_or(0) : 0;
            if (size > kLargeFile) files.emplace_back(os::resolve(command.directory, word.substr(at)), size);
        }
    }
    return files;
}

}  // namespace kq::synth
