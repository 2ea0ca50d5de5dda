#include "shell/marks.hpp"

#include <sys/stat.h>

#include <algorithm>
#include <cctype>
#include <climits>

#include "os/error.hpp"
#include "os/fd.hpp"
#include "os/log.hpp"
#include "shell/outline.hpp"

namespace kq::shell {
namespace {

constexpr size_t kNone = std::string_view::npos;

/// Takes blanks and then `word` off the front of `text`.
bool take(std::string_view& text, std::string_view word) {
    text.remove_prefix(std::min(text.size(), text.find_first_not_of(" \t")));
    if (!text.starts_with(word)) return false;
    text.remove_prefix(word.size());
    return true;
}

/// The offset of the first thing that reads like the mark `word`. Only a parser can tell whether it is in a comment.
size_t find_mark(std::string_view text, std::string_view word) {
    for (size_t at = text.find('#'); at != kNone; at = text.find('#', at + 1)) {
        std::string_view rest = text.substr(at + 1);
        if (!take(rest, "kq:") || !take(rest, word)) continue;
        if (rest.empty() || std::isalnum(static_cast<unsigned char>(rest.front())) == 0) return at;
    }
    return kNone;
}

bool starts_its_line(std::string_view text, size_t offset) {
    const size_t before = text.substr(0, offset).find_last_not_of(" \t");
    return before == kNone || text[before] == '\n';
}

/// The offsets at which the statements that a comment speaks of begin.
std::vector<size_t> subjects(const Outline& parts, std::string_view text, const SourceRange& comment) {
    // Bash's line numbers can't tell the statements of a substitution apart.
    const bool in_substitution =
        std::ranges::any_of(parts.substitutions, [&](const SourceRange& span) { return span.contains(comment); });
    const bool trails = !starts_its_line(text, comment.begin);
    std::vector<size_t> begins;
    size_t next = kNone;
    for (const SourceRange& statement : parts.statements) {
        if (trails && (statement.first_line == comment.first_line || statement.last_line == comment.first_line)) {
            begins.push_back(statement.begin);
        }
        if (statement.begin > comment.begin) next = std::min(next, statement.begin);
    }
    if (begins.empty()) begins.push_back(next);
    if (!in_substitution) return begins;
    for (const SourceRange& substitution : parts.substitutions) {
        if (!substitution.contains(comment)) continue;
        size_t owner = 0;
        for (const SourceRange& statement : parts.statements) {
            if (statement.contains(substitution)) owner = std::max(owner, statement.begin);
        }
        begins.push_back(owner);
    }
    return begins;
}

/// Bash prints a substitution anew before it runs it, with at most three lines for each statement.
int overshoot(const Outline& parts, const SourceRange& statement) {
    int most = 0;
    for (const SourceRange& substitution : parts.substitutions) {
        if (!statement.contains(substitution)) continue;
        const auto inner = std::ranges::count_if(parts.statements,
                                                 [&](const SourceRange& span) { return substitution.contains(span); });
        most = std::max(most, substitution.last_line - substitution.first_line + 3 * static_cast<int>(inner - 1));
    }
    return most;
}

std::vector<MarkedLines> marked_lines(const Outline& parts, std::string_view text) {
    std::vector<MarkedLines> lines;
    for (const SourceRange& comment : parts.comments) {
        if (comment.begin > text.size()) continue;
        const std::string_view words = text.substr(comment.begin, comment.end - comment.begin);
        const bool is_serial = find_mark(words, "serial") != kNone;
        if (!is_serial && find_mark(words, "trust") == kNone) continue;
        const std::vector<size_t> begins = subjects(parts, text, comment);
        for (const SourceRange& statement : parts.statements) {
            if (std::ranges::find(begins, statement.begin) == begins.end()) continue;
            lines.push_back({is_serial ? Mark::Serial : Mark::Trust, statement.first_line, statement.last_line,
                             overshoot(parts, statement)});
        }
    }
    return lines;
}

}  // namespace

Mark Marks::covering(const Place& place) {
    const os::Lock lock(mutex_);
    Mark found = Mark::None;
    for (const Frame& frame : place.frames) {
        for (const MarkedLines& lines : of_frame(frame, place.directories)) {
            // Where the line is in doubt, a command is taken to be serial, and not to be trusted.
            const bool is_serial = lines.mark == Mark::Serial;
            const int slack = place.in_subshell && is_serial ? lines.overshoot : 0;
            const bool covers =
                frame.line == 0 ? is_serial : lines.first <= frame.line && frame.line - slack <= lines.last;
            if (covers) found = std::max(found, lines.mark);
        }
    }
    return found;
}

/// If a relative name fits files in several of the directories, the marks of them all count.
std::vector<MarkedLines> Marks::of_frame(const Frame& frame, const std::vector<std::string>& directories) {
    if (frame.is_text) return of_text(frame.source, "the text of -c");
    if (frame.source.starts_with('/')) return of_file(frame.source);
    std::vector<MarkedLines> all;
    for (const std::string& directory : directories) {
        const std::vector<MarkedLines> lines = of_file(os::resolve(directory, frame.source));
        all.insert(all.end(), lines.begin(), lines.end());
    }
    return all;
}

std::vector<MarkedLines> Marks::of_file(const std::string& path) {
    struct stat status {};
    if (stat(path.c_str(), &status) != 0 || !S_ISREG(status.st_mode)) return {};
    const auto [entry, is_new] = by_version_.try_emplace(fmt::format(
        "{} {} {} {}.{}", status.st_dev, status.st_ino, status.st_size, status.st_ctim.tv_sec, status.st_ctim.tv_nsec));
    if (is_new) entry->second = of_text(os::read_file(path).value_or(""), path);
    return entry->second;
}

std::vector<MarkedLines> Marks::of_text(const std::string& text, const std::string& name) {
    const size_t mark = find_mark(text, "serial");
    if (mark == kNone && find_mark(text, "trust") == kNone) return {};
    const auto [entry, is_new] = by_text_.try_emplace(text);
    if (!is_new) return entry->second;
    try {
        entry->second = marked_lines(outline(text, shfmt_), text);
    } catch (const os::Error& error) {
        if (mark == kNone) {
            log::warn("the `# kq: trust` in {} has no effect, since it isn't known where it ends: {}", name,
                      error.what());
            return {};
        }
        const int line = 1 + static_cast<int>(std::ranges::count(std::string_view(text).substr(0, mark), '\n'));
        log::warn("{} runs serially from line {} on, since it isn't known where its `# kq: serial` ends: {}", name,
                  line, error.what());
        entry->second = {{Mark::Serial, line, INT_MAX}};
    }
    return entry->second;
}

}  // namespace kq::shell
