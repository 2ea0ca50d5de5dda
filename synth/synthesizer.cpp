#include "synth/synthesizer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "synth/cache.hpp"
#include "synth/example.hpp"
#include "synth/inspect.hpp"
#include "synth/packing.hpp"
#include "synth/search.hpp"
#include "synth/segments.hpp"
#include "synth/trial.hpp"

namespace kq::synth {
namespace {

/// Raise it whenever probes, readings or the stored types change.
constexpr int kCacheVersion = 10;

/// After this many samples gave too little evidence, a command is left alone for a day.
constexpr int kMostSamples = 3;

struct StoredVerdict {
    std::optional<Law> law;
    std::string reason;
    std::string evidence;
    std::string only_for;  // not empty: the digest of the sample that gave too little evidence
    int samples = 0;       // that did so

    template <class Archive>
    void serialize(Archive& archive) {
        archive(law, reason, evidence, only_for, samples);
    }
};

std::string evidence_of(Study& study) {
    const std::string& languages = study.reading().languages;
    const size_t probes = study.prober().spawns();
    if (!languages.empty()) return fmt::format("{} probes, program read ({})", probes, languages);
    return fmt::format("{} probes of up to {} lines, program not read", probes, study.reach());
}

/// An effect's object may come from the user's data, which the cache must not hold.
std::string without_data(const std::string& reason) {
    const size_t path = reason.starts_with("tries to ") ? reason.find(" /") : std::string::npos;
    return path == std::string::npos ? reason : reason.substr(0, path) + " outside the sandbox";
}

}  // namespace

struct Synthesizer::State {
    explicit State(Options given) : options(std::move(given)), slots(options.threads), cache(options.cache_folder) {}

    std::string key(std::string_view question, const os::Command& command) const {
        return digest(fmt::format("{} {} {} {} {} {}", kCacheVersion, options.seed, options.size, options.paper_only,
                                  question, identity(command)));
    }

    template <class Value>
    std::optional<Value> recall(const std::string& name, const os::Command& command) {
        const auto entry = cache.find(name, command);
        return entry ? unpack<Value>(entry->value) : std::nullopt;
    }

    /// Answers from the cache, or else by `probe`. A refusal gives `otherwise`.
    template <class Value, class Probe>
    Value answer(const std::string& name, const os::Command& command, Value otherwise, Probe probe) {
        if (const auto known = recall<Value>(name, command)) return *known;
        std::vector<std::string> files;
        Value value = otherwise;
        bool expires = false;
        try {
            Prober prober({command}, slots);
            value = probe(prober);
            files = prober.files_read();
        } catch (const Refusal& refusal) {
            if (!refusal.lasting) return value;
            expires = refusal.timed_out();
        }
        cache.store(name, command, {pack(value), files, expires});
        return value;
    }

    std::pair<Operands, Manner> manner_of(const os::Command& command, bool stdin_is_file) {
        const std::vector<Operands> guesses = guess_operands(command);
        std::vector<std::string> keys;
        for (const Operands& guess : guesses) {
            const std::string question =
                fmt::format("inspect {} {} {}", guess.first, std::min<size_t>(guess.count(), 2),
                            stdin_is_file && guess.count() == 0);
            keys.push_back(key(question, with_operands(command, guess, {})));
            auto known = recall<Manner>(keys.back(), command);
            if (known && (known->only_for.empty() || known->only_for == digest(sample_of(command, guess)))) {
                return {guess, std::move(*known)};
            }
        }
        if (std::string veto = read_command(command, {}).veto; !veto.empty()) throw Refusal{std::move(veto)};
        for (size_t i = 0;; ++i) {
            Finding finding = probe_manner(command, guesses[i], stdin_is_file, slots);
            if (finding.wrong_guess && i + 1 < guesses.size()) continue;
            Manner stored = finding.manner;
            stored.refusal = without_data(stored.refusal);
            if (!finding.refusal.lasting) stored.only_for = digest(sample_of(command, guesses[i]));
            if (finding.refusal.lasting || (guesses[i].count() > 0 && finding.refusal.stop == os::Stop::None)) {
                const bool expires = finding.refusal.timed_out() || !finding.refusal.lasting;
                cache.store(keys[i], command, {pack(stored), finding.files_read, expires});
            }
            return {guesses[i], std::move(finding.manner)};
        }
    }

    /// Returns what stood in the way of a law, if anything.
    Refusal judge(const os::Command& filter, std::string_view sample, Account& account, bool for_people) {
        Verdict& verdict = account.verdict;
        std::optional<Prober> prober;
        std::optional<Study> study;
        Refusal refusal;
        try {
            Prober& running = prober.emplace(std::vector{filter}, slots);
            const std::vector<Law> laws = search(study.emplace(running, sample, options.seed), options);
            verdict.law = laws[0];
            verdict.evidence = evidence_of(*study);
            for (const Law& law : laws) account.plausible.push_back(print(law));
        } catch (const Refusal& thrown) {
            refusal = thrown;
            verdict.reason = refusal.reason;
        }
        if (!prober) return refusal;
        account.probes = prober->spawns();
        verdict.files_read = prober->files_read();
        verdict.files_read.push_back(os::resolve(filter.directory, filter.program));
        try {
            if (for_people && study && refusal.stop == os::Stop::None)
                account.example = find_example(*study, verdict.law);
        } catch (const Refusal&) {
            account.example.reset();
        }
        return refusal;
    }

    const Options options;
    Slots slots;
    Cache cache;
};

Synthesizer::Synthesizer(Options options) : state_(std::make_unique<State>(std::move(options))) {}

Synthesizer::~Synthesizer() = default;

Inspection Synthesizer::inspect(const os::Command& command, bool stdin_is_file) {
    try {
        const auto [operands, manner] = state_->manner_of(command, stdin_is_file);
        if (!manner.refusal.empty()) return {manner.refusal, command};
        const auto word = [&](size_t index) { return command.argv.begin() + static_cast<ptrdiff_t>(index); };
        return {.filter = with_operands(command, operands, std::vector<std::string>(manner.needs_dash ? 1 : 0, "-")),
                .operands = {word(operands.first), word(operands.last)},
                .ends_lines = manner.ends_lines,
                .copies = manner.copies,
                .stops_early = manner.stops_early,
                .prints_unasked = manner.prints_unasked};
    } catch (const Refusal& refusal) {
        return {refusal.reason, command};
    }
}

bool Synthesizer::knows(const os::Command& filter) {
    const auto known = state_->recall<StoredVerdict>(state_->key("law", filter), filter);
    return known && known->only_for.empty();
}

Verdict Synthesizer::synthesize(const os::Command& filter, std::string_view sample) {
    const std::string key = state_->key("law", filter);
    int samples = 1;
    if (auto entry = state_->cache.find(key, filter)) {
        auto known = unpack<StoredVerdict>(entry->value);
        const bool sound = known && (!known->law || combine::well_formed(known->law->combiner));
        if (sound && (known->only_for.empty() || known->only_for == digest(sample))) {
            return {std::move(known->law), known->reason, known->evidence, std::move(entry->files)};
        }
        if (known) samples += std::clamp(known->samples, 0, kMostSamples);
    }
    Account account;
    const Refusal refusal = state_->judge(filter, sample, account, false);
    const Verdict& verdict = account.verdict;
    const bool gives_up = !refusal.lasting && samples >= kMostSamples;
    const StoredVerdict stored{verdict.law, without_data(verdict.reason), verdict.evidence,
                               refusal.lasting || gives_up ? "" : digest(sample), samples};
    if (refusal.stop != os::Stop::NotStarted) {
        state_->cache.store(key, filter, {pack(stored), verdict.files_read, refusal.timed_out() || gives_up});
    }
    return verdict;
}

Account Synthesizer::account_for(const os::Command& filter) {
    Account account;
    state_->judge(filter, "", account, true);
    return account;
}

Trial Synthesizer::try_on(const os::Command& filter, Law law, std::string_view sample, const Run& whole) {
    // The whole was run in the user's locale and the halves are run in the plain one, so the trial tests that too.
    law.plain = sample.empty() ? PlainLocale{} : law.plain.given(sample);
    Trial trial;
    try {
        Prober prober(law.plain.applied_to(filter), state_->slots, std::string(sample), whole);
        trial = run_trial(prober, law, sample);
    } catch (const Refusal& refusal) {
        trial = {refusal.reason, law};
    }
    const bool blames_locale = !trial.refusal.empty() && std::exchange(law.plain, {});
    return blames_locale ? try_on(filter, std::move(law), sample, whole) : trial;
}

Repeats Synthesizer::repeats(const os::Command& filter, const Law& law) {
    return state_->answer(state_->key("repeats " + print(law), filter), filter, Repeats::Matter, [&](Prober& prober) {
        Study study(prober, "", state_->options.seed);
        return probe_repeats(study, law);
    });
}

bool Synthesizer::selects(const os::Command& sorter, const os::Command& taker, std::string_view sample) {
    return state_->answer(state_->key("selects " + identity(sorter), taker), taker, false, [&](Prober& prober) {
        Study study(prober, sample, state_->options.seed);
        Prober both({sorter, taker}, state_->slots);
        return probe_selection(both, study, sample);
    });
}

void Synthesizer::note_setback(const os::Command& filter, std::string_view mark) {
    state_->cache.store(state_->key("setback " + digest(mark), filter), filter, {pack(true), {}, true});
}

bool Synthesizer::had_setback(const os::Command& filter, std::string_view mark) {
    return state_->recall<bool>(state_->key("setback " + digest(mark), filter), filter).has_value();
}

void Synthesizer::note_cost(const os::Command& filter, const Cost& cost) {
    const std::optional<Cost> known = known_cost(filter);
    if (known && known->is_bound == cost.is_bound && known->seen_on == cost.seen_on &&
        std::abs(known->seconds_per_byte - cost.seconds_per_byte) < known->seconds_per_byte / 4)
        return;
    state_->cache.store(state_->key("cost", filter), filter, {pack(cost), {}, true});
}

std::optional<Cost> Synthesizer::known_cost(const os::Command& filter) {
    const auto cost = state_->recall<Cost>(state_->key("cost", filter), filter);
    const auto is_sound = [](double value) { return value >= 0 && value < 1e9; };
    return cost && is_sound(cost->seconds_per_byte) && is_sound(cost->start_seconds) && is_sound(cost->growth)
               ? cost
               : std::nullopt;
}

bool Synthesizer::ignores_terminal(const os::Command& filter, std::string_view sample) {
    try {
        Prober prober({filter}, state_->slots);
        return prints_alike_to_a_terminal(prober, sample);
    } catch (const Refusal&) {
        return false;
    }
}

}  // namespace kq::synth
