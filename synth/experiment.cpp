#include "synth/experiment.hpp"

#include <algorithm>

#include "split/context.hpp"
#include "split/lines.hpp"
#include "synth/input_generator.hpp"

namespace kq::synth {
namespace {

using combine::Flow;
using combine::Partial;
using Partials = std::span<const Partial>;

constexpr size_t kSpawnedFan = 14;  // outputs that one `rerun` or `merge` takes

struct PrimedPiece {
    std::string context;
    std::string piece;
};

std::vector<PrimedPiece> cuts_of(const combine::Law& law, const Experiment& experiment, std::string_view whole,
                                 std::string& head) {
    std::vector<PrimedPiece> cuts;
    if (!law.needs_neighbours()) {
        for (const std::string& piece : experiment) cuts.push_back({"", piece});
        return cuts;
    }
    const split::Text text = split::text_in(whole);
    split::Context context(law.priming.head_lines, law.priming.before_lines, law.records);
    size_t from = 0;
    size_t wanted = 0;
    size_t lines = 0;
    for (const std::string& piece : experiment) {
        wanted += piece.size();
        lines += split::count_lines(piece);
        const bool is_last = wanted == whole.size();
        size_t to = is_last ? wanted : split::after_newline_before(text, wanted, lines % law.record_lines + 1);
        if (to <= from) continue;
        // As in a real run, the seam moves on to where a record starts. Without it, the experiment would show less.
        if (!is_last) to = split::record_start_in(text, law.records, to, text.size);
        cuts.push_back({context.lines(), std::string(whole.substr(from, to - from))});
        context.pass(split::text_in(cuts.back().piece));
        from = to;
    }
    head = context.head();
    return cuts;
}

std::optional<std::string> reduce(const combine::Law& law, Partials partials, size_t fan,
                                  const combine::Runner& runner) {
    std::string out;
    const combine::Sink sink = [&](std::string_view bytes) { out += bytes; };
    if (partials.size() <= fan) {
        return combine::combine_all(law.combiner, partials, sink, runner) ? std::optional(out) : std::nullopt;
    }
    const size_t half = (partials.size() + 1) / 2;
    const auto left = reduce(law, partials.first(half), fan, runner);
    const auto right = left ? reduce(law, partials.subspan(half), fan, runner) : left;
    return right ? reduce(law, std::array{Partial{*left}, Partial{*right}}, 2, runner) : right;
}

}  // namespace

std::string whole_of(const Experiment& experiment) {
    std::string whole;
    for (const std::string& piece : experiment) whole += piece;
    return whole;
}

Observation observe(Prober& prober, const combine::Law& law, const Experiment& experiment) {
    const std::string whole = whole_of(experiment);
    std::string head;
    const std::vector<PrimedPiece> cuts = cuts_of(law, experiment, whole, head);
    const bool drops = law.priming.primed && law.priming.drops_output;
    std::vector<std::string> inputs{whole};
    for (const PrimedPiece& cut : cuts) {
        inputs.push_back(cut.context + cut.piece);
        if (drops && &cut != cuts.data()) inputs.push_back(cut.context);
    }
    prober.prepare(inputs);

    Observation observation;
    bool broken = false;
    std::array<std::string, 2> by_status;  // the last piece that ended with 0, and the last that didn't
    for (const PrimedPiece& cut : cuts) {
        const ProbeRun& run = prober.run(cut.context + cut.piece);
        if (run.failed) return {Observation::Kind::Void};
        std::string_view output = run.output;
        if (drops && &cut != cuts.data()) {
            const ProbeRun& context = prober.run(cut.context);
            if (context.failed) return {Observation::Kind::Void};
            broken = broken || !output.starts_with(context.output);
            output.remove_prefix(std::min(output.size(), context.output.size()));
        }
        observation.partials.push_back({output, split::count_lines(cut.piece)});
        observation.quit_early = observation.quit_early || run.unread > 0;
        // The lines before a piece may be all that spared it the status.
        by_status[run.status != 0 ? 1 : 0] = (run.status == 0 && head.empty() ? cut.context : "") + cut.piece;
        if (run.status == 0) continue;
        broken = broken || (observation.nothing_status != 0 && observation.nothing_status != run.status);
        observation.nothing_status = run.status;
    }
    const ProbeRun& run = prober.run(whole);
    observation.whole = run.output;
    observation.quit_early = observation.quit_early || run.unread > 0;
    if (observation.nothing_status != 0) {
        observation.without_status = by_status[0];
        observation.with_status = by_status[1];
        observation.head = std::move(head);
    }
    if (broken || run.failed || run.status != (by_status[0].empty() ? observation.nothing_status : 0)) {
        observation.kind = Observation::Kind::Broken;
    }
    return observation;
}

std::optional<std::string> merge(Prober& prober, const std::string& program, const std::vector<std::string>& flags,
                                 Partials partials) {
    os::Command command = prober.command();
    command.program = program;
    command.argv = {"sort", "-m"};
    command.argv.insert(command.argv.end(), flags.begin(), flags.end());
    Wiring wiring;
    for (const Partial& partial : partials) {
        command.argv.push_back("/dev/fd/" + std::to_string(3 + wiring.files.size()));
        wiring.files.push_back(partial.output);
    }
    ProbeRun run = prober.run_other(command, "", wiring);
    return run.failed || run.status != 0 ? std::nullopt : std::optional(std::move(run.output));
}

bool explains(Prober& prober, const combine::Law& law, const Observation& observation) {
    if (observation.kind != Observation::Kind::Sound) return observation.kind == Observation::Kind::Void;
    const combine::Runner runner = [&](const combine::Combiner& g, Partials partials, const combine::Sink& sink) {
        if (g.op == combine::Op::Merge) {
            const auto merged = merge(prober, law.merging.program, g.flags, partials);
            if (merged) sink(*merged);
            return merged.has_value();
        }
        std::string input;
        for (const Partial& partial : partials) input += partial.output;
        const ProbeRun& run = prober.run(input);
        sink(run.output);
        return !run.failed;
    };
    const Flow flow = combine::flow_of(law.combiner);
    const size_t count = observation.partials.size();
    size_t fan = count;
    if (flow == Flow::Reduce || (flow == Flow::Rerun && count <= 4)) {
        fan = 2;
    } else if (flow == Flow::Rerun || flow == Flow::Merge) {
        fan = kSpawnedFan;
    }
    const auto result = reduce(law, observation.partials, fan, runner);
    return result && (law.unordered ? split::same_lines(*result, observation.whole) : *result == observation.whole);
}

bool holds(Prober& prober, const combine::Law& law, const Experiment& experiment) {
    const Observation observation = observe(prober, law, experiment);
    return observation.kind == Observation::Kind::Sound && explains(prober, law, observation);
}

}  // namespace kq::synth
