// The command runs on all of its miniatures at once, and then on groups of them. That is done with several contents:
//
//   real      the start of each file, which shows a header that is printed once, or a total
//   telling   invented lines that the command is likely to print, the same in each file, which shows a set of seen
//   lines mixed     those lines in some files and nothing in the others, which shows how statuses combine
//
// A content on which the whole run fails shows nothing. The law needs one on which each group prints something.

#include "synth/files/operand_law.hpp"

#include <algorithm>
#include <filesystem>

#include "split/lines.hpp"
#include "synth/input_generator.hpp"
#include "synth/trial.hpp"

namespace kq::synth {
namespace {

using Groups = combine::FileLaw::Groups;

/// An unknown program may stop or change after a count of records. Each file holds one at least, so that count is
/// passed with as many operands. The least number passes the usual defaults.
constexpr uint64_t kLeastOperands = 24;
constexpr uint64_t kMostOperands = 1000;

/// What the groups of some miniatures gave.
struct Apart {
    std::string output;
    std::vector<int> statuses;
    bool failed = false;
    size_t printing = 0;  // groups that printed something
};

Miniatures with_content(Miniatures files, const std::string& content) {
    for (Miniature& file : files) file.content = content;
    return files;
}

Miniatures repeated_to(const Miniatures& files, size_t count) {
    Miniatures all;
    while (all.size() < count) all.push_back(files[all.size() % files.size()]);
    return all;
}

Apart run_apart(MiniatureRuns& runs, Groups groups, std::span<const Miniature> files) {
    Apart apart;
    while (!files.empty()) {
        size_t count = groups == Groups::Batches ? std::min<size_t>(runs.call().list.batch, files.size()) : 1;
        if (groups == Groups::Several) count = files.size() < 4 ? files.size() : 2;
        const ProbeRun& run = runs.run(files.first(count), groups == Groups::Padded);
        apart.output += run.output;
        apart.statuses.push_back(run.status);
        apart.failed = apart.failed || run.failed;
        apart.printing += run.output.empty() ? 0 : 1;
        files = files.subspan(count);
    }
    return apart;
}

bool status_follows(const MiniatureRuns& runs, const Apart& apart, int whole) {
    const auto [least, most] = std::ranges::minmax(apart.statuses);
    const auto is_between = [&, least = least, most = most](int status) { return status != least && status != most; };
    if (std::ranges::any_of(apart.statuses, is_between) || (least != 0 && least != most)) return false;
    // xargs fails if one of its batches does.
    return whole == (runs.call().list.batch > 0 ? most : least);
}

class OperandProbes {
public:
    OperandProbes(MiniatureRuns& runs, const Miniatures& real, split::Format format)
        : runs_(runs), format_(format), read_(runs.reading(real)) {
        real_ = repeated_to(real, std::max<size_t>(real.size(), runs.call().list.batch * 2 + 1));
        law_.call = runs.call();
        text_ = InputGenerator(read_.reading, InputKind::Text, {}, 1).rich();
        telling_ = with_content(real_, stored(text_));
    }

    combine::FileLaw run() {
        choose_groups();
        read_ = runs_.reading(real_);
        if (!read_.reading.veto.empty()) throw Refusal{{NoLaw::Veto, read_.reading.veto}};
        probe_statuses();
        if (!runs_.run_afresh(*shown_, false, {.named_are_old = true}).same_as(runs_.run(*shown_))) {
            throw Refusal{NoLaw::LooksAtFileTimes};
        }
        if (read_.reading.is_unknown) pass_thresholds();
        probe_open_ends();
        law_.audits_seams = !read_.facts.starts_afresh && law_.call.list.batch == 0;
        law_.dies_of_sigpipe = runs_.dies_of_sigpipe(*shown_);
        law_.follows_links = runs_.follows_link_to(shown_->front().content);
        if (read_.facts.may_cut_lines && format_ == split::Format::Other && law_.groups <= Groups::Padded) probe_cuts();
        return law_;
    }

    const Miniatures& telling() const { return telling_; }

private:
    std::string stored(const std::string& text) const { return split::encoded(format_, text); }

    /// Content on which the whole fails refutes nothing.
    bool holds(const Miniatures& files) {
        const ProbeRun& whole = runs_.run(files);
        if (whole.failed) return true;
        const Apart apart = run_apart(runs_, law_.groups, files);
        return !apart.failed && apart.output == whole.output && status_follows(runs_, apart, whole.status);
    }

    bool is_evidence(const Miniatures& files) {
        return !runs_.run(files).failed && run_apart(runs_, law_.groups, files).printing >= 2;
    }

    void choose_groups() {
        if (runs_.run(real_).failed && runs_.run(telling_).failed) throw Refusal{NoLaw::FailsOnSample, false};
        const uint32_t batch = law_.call.list.batch;
        const std::vector<Groups> candidates = batch > 0 ? std::vector{batch == 1 ? Groups::Any : Groups::Batches}
                                                         : std::vector{Groups::Any, Groups::Padded, Groups::Several};
        for (const Groups groups : candidates) {
            law_.groups = groups;
            if (groups == Groups::Several && real_.size() < 4) throw Refusal{NoLaw::FilesDependOnEachOther, false};
            if (!holds(telling_) || !holds(real_)) continue;
            if (is_evidence(real_)) shown_ = &real_;
            // Invented lines may not be of the kind that an unknown program keeps something from.
            const bool may_invent = !read_.reading.is_unknown || !runs_.run(real_).failed;
            if (may_invent && is_evidence(telling_)) shown_ = &telling_;
            if (shown_ == nullptr) throw Refusal{NoLaw::UnshownApart, false};
            return;
        }
        throw Refusal{NoLaw::FilesDependOnEachOther};
    }

    void probe_statuses() {
        const auto succeeds = [&](const Miniatures& files) {
            return !runs_.run(files).failed && runs_.run(files).status == 0;
        };
        if (!succeeds(telling_) && !succeeds(real_)) throw Refusal{NoLaw::UnshownApart, false};
        for (const bool empties_front : {true, false}) {
            Miniatures mixed = succeeds(telling_) ? telling_ : real_;
            const std::string& first = real_[0].name;
            const std::string& second = real_[1].name;
            for (Miniature& file : mixed) {
                const bool is_front = file.name == first || (file.name == second && law_.groups == Groups::Several);
                if (is_front == empties_front) file.content = stored("");
            }
            if (!holds(mixed)) throw Refusal{NoLaw::FilesDependOnEachOther};
            if (runs_.run(mixed).failed) continue;
            const int status = std::ranges::max(run_apart(runs_, law_.groups, mixed).statuses);
            if (status != 0) law_.nothing_status = status;
        }
        const Miniatures empty = with_content(real_, stored(""));
        if (!holds(empty)) throw Refusal{NoLaw::FilesDependOnEachOther};
        // In a batch of several, each of the mixed runs may have had something.
        if (law_.groups == Groups::Batches && !runs_.run(empty).failed) law_.nothing_status = runs_.run(empty).status;
    }

    void pass_thresholds() {
        if (law_.call.list.batch > 0) return;
        uint64_t count = kLeastOperands;
        for (const uint64_t threshold : read_.reading.thresholds) count = std::max(count, threshold + 2);
        if (count > kMostOperands) throw Refusal{{NoLaw::CountsTooFar, std::to_string(count - 2)}};
        const Miniatures many = repeated_to(*shown_, count);
        if (runs_.run(many).failed || !holds(many)) throw Refusal{NoLaw::FilesDependOnEachOther};
    }

    void probe_open_ends() {
        Miniatures open = *shown_;
        for (Miniature& file : open) {
            if (shown_ == &telling_) file.content = stored(text_ + std::string(split::last_nonempty_line(text_)));
            if (shown_ == &real_ && file.content.ends_with('\n')) file.content.pop_back();
        }
        const bool is_apart = !runs_.run(open).failed && holds(open);
        law_.needs_newline = law_.call.list.batch == 0 && (!is_apart || read_.facts.may_join_lines);
        // The last byte of a compressed file says nothing about its text.
        if (law_.needs_newline && format_ != split::Format::Other) throw Refusal{NoLaw::UnshownBetweenFiles};
    }

    /// Whether a file of both texts gives what they give one after the other, under its name.
    bool joins(const std::string& front, const std::string& back) {
        const auto run_on = [&](const std::string& content) -> const ProbeRun& {
            return runs_.run(Miniatures{{real_[0].name, content}}, law_.groups == Groups::Padded);
        };
        const ProbeRun& whole = run_on(front + back);
        const ProbeRun& first = run_on(front);
        const ProbeRun& second = run_on(back);
        return !whole.failed && !first.failed && !second.failed && !second.output.empty() &&
               whole.output == first.output + second.output && whole.status == std::min(first.status, second.status);
    }

    void probe_cuts() {
        law_.cuts_at_lines = joins(text_, text_) && joins("", text_) && joins(real_[0].content + '\n', text_);
        if (!law_.cuts_at_lines) return;
        const auto tolerates = [&](const std::string& odd) {
            std::string tainted;
            for (const std::string& line : split::bare_lines_of(text_)) tainted += line + odd + '\n';
            return joins(tainted, text_) && joins(odd + '\n', text_) && joins(text_, odd + text_);
        };
        law_.guard.no_nul = !tolerates(std::string("\0y", 2));
        law_.guard.only_utf8 = read_.reading.decodes_newlines || !tolerates("\xff") || !tolerates("\xe9");
        law_.guard.mode_texts = read_.reading.mode_texts;
    }

    MiniatureRuns& runs_;
    split::Format format_;
    reading::FileReading read_;
    std::string text_;
    Miniatures real_;
    Miniatures telling_;
    const Miniatures* shown_ = nullptr;  // the one of those two that is evidence
    combine::FileLaw law_;
};

}  // namespace

combine::FileLaw probe_operand_law(MiniatureRuns& runs, const Miniatures& real, split::Format format) {
    return OperandProbes(runs, real, format).run();
}

void try_operand_law(MiniatureRuns& runs, const combine::FileLaw& law, const Miniatures& real) {
    if (law.call.list.batch > 0) return;
    const auto try_on = [&](const Miniatures& files) {
        const ProbeRun& whole = runs.run(files);
        if (whole.failed) throw Refusal{NoLaw::FailsOnSample};
        const Apart apart = run_apart(runs, law.groups, files);
        if (apart.failed || apart.output != whole.output) throw Refusal{NoLaw::FilesDependOnEachOther};
    };
    if (runs.reading(real).reading.is_unknown) return try_on(real);
    // Each part would search a folder among the other words again, and the cache knows nothing of its content.
    const os::Command& bare = runs.prober().command();
    const auto is_folder = [&](const std::string& word) {
        std::error_code unknown;
        return !word.empty() && std::filesystem::is_directory(os::resolve(bare.directory, word), unknown);
    };
    if (std::none_of(bare.argv.begin() + 1, bare.argv.end(), is_folder)) return;
    const size_t two_groups = law.groups == Groups::Several ? 4 : 2;
    try_on(with_content(repeated_to(real, two_groups),
                        split::encoded(split::format_of(split::text_in(real[0].content)), "")));
}

bool prints_files_alike_to_a_terminal(MiniatureRuns& runs, const Miniatures& real, split::Format format) {
    const OperandProbes probes(runs, real, format);
    const Miniatures& files = runs.run(probes.telling()).failed ? real : probes.telling();
    const auto run = run_on_a_terminal([&](int output) { return runs.run_afresh(files, false, {.output = output}); });
    return run && !run->output.empty() && run->same_as(runs.run(files));
}

}  // namespace kq::synth
