// Each question about a command is answered from the cache, or else by probes, whose answer is then stored. An answer
// that may be due to a poor sample is stored for that sample alone, so that a better one gets its own try.

#include "synth/synthesizer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "os/digest.hpp"
#include "os/packing.hpp"
#include "split/layout.hpp"
#include "synth/cache.hpp"
#include "synth/files/operand_law.hpp"
#include "synth/files/outputs.hpp"
#include "synth/files/packers.hpp"
#include "synth/inspect.hpp"
#include "synth/judge.hpp"
#include "synth/names.hpp"
#include "synth/shortcuts.hpp"
#include "synth/trial.hpp"

namespace kq::synth {
namespace {

/// Raise it whenever probes, readings or the stored types change.
constexpr int kCacheVersion = 15;

/// After this many samples gave too little evidence, a command is left alone for a day.
constexpr int kMostSamples = 3;

struct StoredVerdict {
    std::optional<combine::Law> law;
    Reason reason;
    std::string evidence;
    std::string only_for;  // not empty: the digest of the sample that gave too little evidence
    int samples = 0;       // that did so
    Prospect prospect = Prospect::None;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(law, reason, evidence, only_for, samples, prospect);
    }
};

/// A trial that a command has passed.
struct StoredTrial {
    std::string digest;  // of the law, the sample and its output
    combine::Law law;
    double start_seconds = 0;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(digest, law, start_seconds);
    }
};

}  // namespace

struct Synthesizer::State {
    explicit State(Options given) : options(std::move(given)), limit(options.threads), cache(options.cache_folder) {}

    std::string key(std::string_view question, const os::Command& command) {
        return os::digest(fmt::format("{} {} {} {} {} {}", kCacheVersion, options.seed, options.size,
                                      options.paper_only, question, cache.identity(command)));
    }

    template <class Value>
    std::optional<Value> recall(const std::string& name, const os::Command& command) {
        const auto entry = cache.find(name, command);
        return entry ? os::unpack<Value>(entry->value) : std::nullopt;
    }

    /// Answers from the cache, or else by `probe`. A refusal gives `otherwise`.
    template <class Value, class Probe>
    Value answer(const std::string& name, const os::Command& command, Value otherwise, Probe probe) {
        if (const auto known = recall<Value>(name, command)) return *known;
        std::vector<std::string> files;
        Value value = otherwise;
        bool expires = false;
        try {
            Prober prober({command}, limit);
            value = probe(prober);
            files = prober.files_read();
        } catch (const Refusal& refusal) {
            if (!refusal.lasting) return value;
            expires = refusal.timed_out();
        }
        cache.store(name, command, {os::pack(value), files, expires});
        return value;
    }

    Finding input_use_of(const os::Command& command, Stdin input) {
        const std::vector<Operands> guesses = guess_operands(command);
        std::vector<std::string> keys;
        for (const Operands& guess : guesses) {
            const std::string question =
                fmt::format("inspect {} {} {} {}", guess.first, std::min<size_t>(guess.count(), 2), guess.name_at,
                            input == Stdin::File && guess.count() == 0);
            keys.push_back(key(question, with_operands(command, guess, {})));
            auto entry = cache.find(keys.back(), command);
            auto known = entry ? os::unpack<InputUse>(entry->value) : std::nullopt;
            if (known && (known->only_for.empty() || known->only_for == signature_of(command, guess, input))) {
                return {guess, std::move(*known), {}, std::move(entry->files)};
            }
        }
        if (const reading::Reading reading = reading::read_command(command, {}); !reading.veto.empty()) {
            throw Refusal{.reason = {NoLaw::Veto, reading.veto}, .is_doubt = reading.veto_is_doubt};
        }
        Finding finding = probe_input_use(command, guesses, input, limit);
        const Refusal& refusal = finding.refusal;
        InputUse stored = finding.use;
        stored.refusal = stored.refusal.without_data();
        if (!refusal.lasting) stored.only_for = signature_of(command, finding.operands, input);
        if (refusal.lasting || (finding.operands.count() > 0 && refusal.stop == os::Stop::None)) {
            cache.store(keys[std::ranges::find(guesses, finding.operands) - guesses.begin()], command,
                        {os::pack(stored), finding.files_read, refusal.timed_out() || !refusal.lasting});
        }
        return finding;
    }

    static std::string signature_of(const os::Command& command, const Operands& operands, Stdin input) {
        return os::digest(sample_of(command, operands) + static_cast<char>(input));
    }

    /// Answers from the cache, or else by `afresh`. `of_one_input`: a refusal may be the fault of this input alone.
    template <class Judge>
    Judgement verdict_for(const std::string& name, const os::Command& filter, std::string_view sample,
                          bool of_one_input, Judge afresh) {
        int samples = 1;
        if (auto entry = cache.find(name, filter)) {
            auto known = os::unpack<StoredVerdict>(entry->value);
            const bool sound = known && (!known->law || combine::well_formed(known->law->combiner));
            if (sound && (known->only_for.empty() || known->only_for == os::digest(sample))) {
                return {{.verdict = {std::move(known->law), known->reason, known->evidence, std::move(entry->files)}},
                        {.prospect = known->prospect}};
            }
            if (known) samples += std::clamp(known->samples, 0, kMostSamples);
        }
        Judgement judgement = afresh();
        const Verdict& verdict = judgement.account.verdict;
        const Refusal& refusal = judgement.refusal;
        const bool is_open = judgement.provisional || !refusal.lasting || (of_one_input && !verdict.law);
        const bool gives_up = is_open && samples >= kMostSamples;
        const StoredVerdict stored{verdict.law,      verdict.reason.without_data(),
                                   verdict.evidence, is_open && !gives_up ? os::digest(sample) : "",
                                   samples,          refusal.prospect};
        if (refusal.stop != os::Stop::NotStarted) {
            cache.store(name, filter, {os::pack(stored), verdict.files_read, refusal.timed_out() || gives_up});
        }
        return judgement;
    }

    /// Inputs with one layout share a law. It is tried on each one's own sample, and audited at its seams.
    Verdict verdict_for_records(const os::Command& filter, std::string_view sample, Prospect prospect) {
        const std::string question =
            fmt::format("records {} {}", static_cast<int>(prospect), os::digest(os::pack(split::guess_layout(sample))));
        const auto afresh = [&] { return judge_on_records(filter, sample, prospect, limit); };
        return verdict_for(key(question, filter), filter, sample, true, afresh).account.verdict;
    }

    /// A refusal that other files might not meet isn't stored.
    FileVerdict file_verdict_for(const FileNaming& naming, const std::vector<split::StoredFile>& files,
                                 split::Format format) {
        const std::string suffix = combine::suffix_of(files[0].name);
        const std::string question = fmt::format("files {} {} {} {}", os::digest(os::pack(naming.call)),
                                                 static_cast<int>(format), os::digest(suffix), files.size() > 1);
        const std::string name = key(question, naming.bare);
        if (auto entry = cache.find(name, naming.bare)) {
            std::optional<FileVerdict> known = os::unpack<FileVerdict>(entry->value);
            if (known) return {std::move(known->law), known->reason, known->evidence, std::move(entry->files)};
        }
        MiniatureRuns runs(naming.call, naming.bare, limit);
        FileVerdict verdict;
        bool expires = false;
        try {
            verdict.law = probe_files(runs, miniatures_of(naming.bare.directory, files), format, naming.may_decode);
            verdict.evidence = fmt::format("{} probes", runs.prober().spawns());
        } catch (const Refusal& refusal) {
            if (!refusal.lasting) throw;
            verdict.reason = refusal.reason;
            expires = refusal.timed_out();
        }
        verdict.files_read = runs.prober().files_read();
        const FileVerdict stored{verdict.law, verdict.reason.without_data(), verdict.evidence};
        cache.store(name, naming.bare, {os::pack(stored), verdict.files_read, expires});
        return verdict;
    }

    static combine::FileLaw probe_files(MiniatureRuns& runs, const Miniatures& real, split::Format format,
                                        bool may_decode) {
        if (may_decode && format != split::Format::Other) {
            const auto law = probe_decoder(runs, format, real);
            if (law) return *law;
        }
        if (real.size() == 1 || runs.call().way == combine::FileCall::Way::Content) throw Refusal{NoLaw::NoDecoder};
        return probe_operand_law(runs, real, format);
    }

    const Options options;
    ProbeLimit limit;
    Cache cache;
};

Synthesizer::Synthesizer(Options options) : state_(std::make_unique<State>(std::move(options))) {}

Synthesizer::~Synthesizer() = default;

Inspection Synthesizer::inspect(const os::Command& command, Stdin input) {
    try {
        Finding finding = state_->input_use_of(command, input);
        const InputUse& use = finding.use;
        if (use.refusal) return {use.refusal, command};
        return {.filter = filter_of(command, finding.operands, use),
                .operands = names_of(command, finding.operands),
                .ends_lines = use.ends_lines,
                .copies = use.copies,
                .stops_early = use.stops_early,
                .prints_unasked = use.prints_unasked,
                .rejects_text = use.rejects_text,
                .reads_file = input == Stdin::File && finding.operands.count() == 0,
                .command = command,
                .files_read = std::move(finding.files_read)};
    } catch (const Refusal& refusal) {
        return {.refusal = refusal.reason, .filter = command, .trust_would_help = refusal.is_doubt};
    }
}

std::optional<Inspection> Synthesizer::inspect_writer(const os::Command& command, Stdin input) {
    const std::optional<reading::NamedOutputs> outputs = reading::read_named_outputs(command);
    if (!outputs) return std::nullopt;
    Inspection inspection = inspect(outputs->printing, input);
    if (inspection.refusal) return inspection;
    const auto probe = [&](Prober& prober) { return writes_what_it_prints(prober, *outputs); };
    if (!state_->answer(state_->key("writes", inspection.filter), inspection.filter, false, probe)) {
        inspection.refusal = NoLaw::OutputDiffersFromStdout;
    }
    inspection.outputs = {outputs->names, outputs->appends, outputs->also_prints};
    return inspection;
}

Inspection Synthesizer::inspect_compressor(const os::Command& command) {
    Inspection inspection{.filter = command, .command = command, .compresses = true};
    try {
        const Operands operands = guess_operands(command).front();
        inspection.filter = with_operands(command, operands, {});
        inspection.operands = names_of(command, operands);
        if (operands.count() > 1) throw Refusal{NoLaw::Compresses};
        if (!state_->answer(state_->key("members", inspection.filter), inspection.filter, false, writes_members)) {
            throw Refusal{NoLaw::MembersDiffer};
        }
        if (operands.count() == 0) return inspection;
        // Without -c it would replace its operand, which the sandbox stops.
        Prober prober({inspection.filter}, state_->limit);
        const ProbeRun named = run_named(prober, command, inspection.operands, {"text\n"});
        if (named.failed || named.output.empty() || named.unread == 0) throw Refusal{NoLaw::Compresses};
    } catch (const Refusal& refusal) {
        inspection.refusal = refusal.reason;
    }
    return inspection;
}

FileVerdict Synthesizer::synthesize_for_files(const FileNaming& naming, const std::vector<split::StoredFile>& files,
                                              bool prints_to_terminal) {
    try {
        const split::Format format = format_of(naming.bare.directory, files.front());
        const auto is_alike = [&](const split::StoredFile& file) {
            return file.size() == 0 || format_of(naming.bare.directory, file) == format;
        };
        if (naming.call.way == combine::FileCall::Way::Content && !std::ranges::all_of(files, is_alike)) {
            throw Refusal{NoLaw::MemberSpansFiles};
        }
        FileVerdict verdict = state_->file_verdict_for(naming, files, format);
        if (!verdict.law || (verdict.law->decodes != split::Format::Other && !prints_to_terminal)) return verdict;
        const Miniatures real = miniatures_of(naming.bare.directory, files);
        MiniatureRuns runs(naming.call, naming.bare, state_->limit);
        if (verdict.law->decodes == split::Format::Other) try_operand_law(runs, *verdict.law, real);
        if (prints_to_terminal && !prints_files_alike_to_a_terminal(runs, real, format)) {
            throw Refusal{NoLaw::TerminalDiffers};
        }
        return verdict;
    } catch (const Refusal& refusal) {
        return {.reason = refusal.reason};
    }
}

const std::string& Synthesizer::cache_folder() const {
    return state_->cache.folder();
}

Reason Synthesizer::objection_to_names(const Inspection& inspection, std::string_view sample, const ProbeRun& whole) {
    if (inspection.operands.empty()) return {};
    try {
        Prober prober(inspection.filter, state_->limit, std::string(sample), whole);
        const Likeness likeness = compare_named(prober, inspection.command, inspection.operands, sample);
        if (likeness == Likeness::Unshown) return NoLaw::UnshownOnFiles;
        return likeness == Likeness::Same ? Reason() : NoLaw::FilesDifferFromStream;
    } catch (const Refusal& refusal) {
        return refusal.reason;
    }
}

bool Synthesizer::knows(const os::Command& filter) {
    const auto known = state_->recall<StoredVerdict>(state_->key("law", filter), filter);
    return known && known->only_for.empty();
}

Verdict Synthesizer::synthesize(const os::Command& filter, std::string_view sample) {
    const auto afresh = [&] { return judge_on_lines(filter, sample, state_->options, state_->limit, false); };
    Judgement judgement = state_->verdict_for(state_->key("law", filter), filter, sample, false, afresh);
    const Prospect prospect = judgement.refusal.prospect;
    if (prospect == Prospect::None || sample.empty()) return std::move(judgement.account.verdict);
    Verdict verdict = state_->verdict_for_records(filter, sample, prospect);
    return verdict.law || prospect == Prospect::AnyRecords ? verdict : judgement.account.verdict;
}

Verdict Synthesizer::synthesize_for_records(const os::Command& filter, std::string_view sample) {
    return state_->verdict_for_records(filter, sample, Prospect::LongerRecords);
}

Account Synthesizer::account_for(const os::Command& filter, std::string_view sample) {
    Judgement lines = judge_on_lines(filter, sample, state_->options, state_->limit, true);
    const Prospect prospect = lines.refusal.prospect;
    if (prospect == Prospect::None || sample.empty()) return std::move(lines.account);
    Account account = judge_on_records(filter, sample, prospect, state_->limit).account;
    account.probes += lines.account.probes;
    if (!account.verdict.law) account.example = std::move(lines.account.example);
    return account;
}

Trial Synthesizer::try_on(const os::Command& filter, combine::Law law, std::string_view sample, const ProbeRun& whole) {
    // The whole was run in the user's locale and the halves are run in the plain one, so the trial tests that too.
    law.plain = sample.empty() ? combine::PlainLocale{} : law.plain.given(sample);
    const std::string digest = os::digest(os::pack(law) + os::digest(sample) + os::digest(whole.output));
    if (whole.cpu_seconds > kSlowStartSeconds && !whole.failed) {
        const auto passed = os::unpack<StoredTrial>(find_note(filter, "trial").value_or(""));
        if (passed && passed->digest == digest) return {{}, passed->law, passed->start_seconds};
    }
    Trial trial;
    try {
        Prober prober(law.plain.applied_to(filter), state_->limit, std::string(sample), whole);
        trial = run_trial(prober, law, sample);
    } catch (const Refusal& refusal) {
        trial = {refusal.reason, law};
    }
    if (!trial.refusal && trial.start_seconds > kSlowStartSeconds) {
        keep_note(filter, "trial", os::pack(StoredTrial{digest, trial.law, trial.start_seconds}));
    }
    const bool blames_locale = trial.refusal && std::exchange(law.plain, {});
    return blames_locale ? try_on(filter, std::move(law), sample, whole) : trial;
}

combine::Repeats Synthesizer::repeats(const os::Command& filter, const combine::Law& law) {
    return state_->answer(state_->key("repeats " + print(law), filter), filter, combine::Repeats::Matter,
                          [&](Prober& prober) {
                              Experimenter experimenter(prober, "", state_->options.seed);
                              return probe_repeats(experimenter, law);
                          });
}

bool Synthesizer::selects(const os::Command& sorter, const os::Command& taker, std::string_view sample) {
    const std::string name = state_->key("selects " + state_->cache.identity(sorter), taker);
    return state_->answer(name, taker, false, [&](Prober& prober) {
        Experimenter experimenter(prober, sample, state_->options.seed);
        Prober both({sorter, taker}, state_->limit);
        return probe_selection(both, experimenter, sample);
    });
}

void Synthesizer::keep_note(const os::Command& filter, std::string_view topic, std::string note) {
    state_->cache.store(state_->key("note " + os::digest(topic), filter), filter, {std::move(note), {}, true});
}

std::optional<std::string> Synthesizer::find_note(const os::Command& filter, std::string_view topic) {
    auto entry = state_->cache.find(state_->key("note " + os::digest(topic), filter), filter);
    return entry ? std::optional(std::move(entry->value)) : std::nullopt;
}

bool Synthesizer::ignores_terminal(const os::Command& filter, std::string_view sample) {
    try {
        Prober prober({filter}, state_->limit);
        return prints_alike_to_a_terminal(prober, sample);
    } catch (const Refusal&) {
        return false;
    }
}

}  // namespace kq::synth
