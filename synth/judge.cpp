#include "synth/judge.hpp"

#include <fmt/core.h>

#include "synth/example.hpp"
#include "synth/record_search.hpp"
#include "synth/search.hpp"

namespace kq::synth {
namespace {

Judgement refused(const Refusal& refusal) {
    return {{.verdict = {.reason = refusal.reason}}, refusal};
}

/// Runs `find`, which returns a judgement or throws Refusal, on a new prober, and adds what the prober saw.
template <class Find>
Judgement judge(const os::Command& filter, ProbeLimit& limit, Find find) {
    Judgement judgement;
    std::optional<Prober> prober;
    try {
        judgement = find(prober.emplace(std::vector{filter}, limit));
    } catch (const Refusal& refusal) {
        judgement = refused(refusal);
    }
    if (!prober) return judgement;
    Account& account = judgement.account;
    if (account.probes == 0) account.probes = prober->spawns();
    if (account.verdict.law) account.verdict.law->is_unknown = reading::read_command(filter, {}).is_unknown;
    account.verdict.files_read = prober->files_read();
    account.verdict.files_read.push_back(os::resolve(filter.directory, filter.program));
    return judgement;
}

std::string evidence_of(Experimenter& experimenter) {
    const size_t probes = experimenter.prober().spawns();
    if (experimenter.is_read())
        return fmt::format("{} probes, program read ({})", probes, experimenter.reading().languages);
    return fmt::format("{} probes of up to {} lines, program not read", probes, experimenter.reach());
}

Judgement search_lines(Experimenter& experimenter, std::string_view sample, const Options& options) {
    try {
        const std::vector<combine::Law> laws = search(experimenter, options);
        // Real lines that name files would only have it work through those.
        const bool needs_real_lines =
            !experimenter.is_read() && experimenter.generator().input_kind() != InputKind::FileNames;
        Judgement judgement{.provisional = needs_real_lines && !confirm_on_records(experimenter, laws[0], sample)};
        judgement.account.verdict = {laws[0], {}, evidence_of(experimenter)};
        for (const combine::Law& law : laws) judgement.account.plausible.push_back(print(law));
        return judgement;
    } catch (Refusal refusal) {
        if (experimenter.is_read() || options.paper_only) refusal.prospect = Prospect::None;
        // That it has a format of its own won't change with another sample.
        refusal.lasting = refusal.lasting || (!experimenter.has_input() && !experimenter.is_read() && !sample.empty());
        return refused(refusal);
    }
}

}  // namespace

Judgement judge_on_lines(const os::Command& filter, std::string_view sample, const Options& options, ProbeLimit& limit,
                         bool with_example) {
    return judge(filter, limit, [&](Prober& prober) {
        Experimenter experimenter(prober, sample, options.seed, sample.empty());
        Judgement judgement = search_lines(experimenter, sample, options);
        Account& account = judgement.account;
        account.probes = prober.spawns();
        try {
            if (with_example && judgement.refusal.stop == os::Stop::None) {
                account.example = find_example(experimenter, account.verdict.law);
            }
        } catch (const Refusal&) {
            account.example.reset();
        }
        return judgement;
    });
}

Judgement judge_on_records(const os::Command& filter, std::string_view sample, Prospect prospect, ProbeLimit& limit) {
    return judge(filter, limit, [&](Prober& prober) {
        const auto [law, reach] = search_records(prober, sample, prospect == Prospect::LongerRecords);
        const std::string evidence =
            fmt::format("{} probes of up to {} real records, program not read", prober.spawns(), reach);
        return Judgement{{.verdict = {law, {}, evidence}, .plausible = {print(law)}}};
    });
}

}  // namespace kq::synth
