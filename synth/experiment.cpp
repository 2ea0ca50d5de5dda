#include "synth/experiment.hpp"

#include <algorithm>

#include "combine/text.hpp"
#include "synth/material.hpp"

namespace kq::synth {
namespace {

using combine::Flow;
using combine::Partial;
using Partials = std::span<const Partial>;

constexpr size_t kSpawnedFan = 14;  // outputs that one `rerun` or `merge` takes

struct Cut {
    std::string context;
    std::string piece;
};

std::vector<Cut> cuts_of(const Law& law, const Experiment& experiment, std::string_view whole) {
    std::vector<Cut> cuts;
    if (!law.priming.primed && law.record_lines == 1) {
        for (const std::string& piece : experiment) cuts.push_back({"", piece});
        return cuts;
    }
    std::vector<size_t> starts{0};
    for (std::string_view rest = whole; !rest.empty(); starts.push_back(whole.size() - rest.size())) {
        combine::take_line(rest);
    }
    const auto lines = [&](size_t from, size_t to) {
        return std::string(whole.substr(starts[from], starts[std::max(from, to)] - starts[from]));
    };
    const size_t total = starts.size() - 1;
    size_t from = 0;
    size_t wanted = 0;
    for (const std::string& piece : experiment) {
        wanted += count_lines(piece);
        const size_t to = wanted >= total ? total : wanted - wanted % law.record_lines;
        if (to == from) continue;
        const size_t head = std::min<size_t>(from, law.priming.head_lines);
        const size_t before = std::max(head, from - std::min<size_t>(from, law.priming.before_lines));
        cuts.push_back({lines(0, head) + lines(before, from), lines(from, to)});
        from = to;
    }
    return cuts;
}

std::optional<std::string> reduce(const Law& law, Partials partials, size_t fan, const combine::Runner& runner) {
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

bool same_lines(std::string_view a, std::string_view b) {
    auto left = combine::split(a, '\n');
    auto right = combine::split(b, '\n');
    std::ranges::sort(left);
    std::ranges::sort(right);
    return left == right;
}

}  // namespace

std::string whole_of(const Experiment& experiment) {
    std::string whole;
    for (const std::string& piece : experiment) whole += piece;
    return whole;
}

Observation observe(Prober& prober, const Law& law, const Experiment& experiment) {
    const std::string whole = whole_of(experiment);
    const std::vector<Cut> cuts = cuts_of(law, experiment, whole);
    const bool drops = law.priming.primed && law.priming.drops_output;
    std::vector<std::string> inputs{whole};
    for (const Cut& cut : cuts) {
        inputs.push_back(cut.context + cut.piece);
        if (drops && &cut != cuts.data()) inputs.push_back(cut.context);
    }
    prober.prepare(inputs);

    Observation observation;
    bool broken = false;
    bool all_nothing = true;
    for (const Cut& cut : cuts) {
        const Run& run = prober.run(cut.context + cut.piece);
        if (run.failed) return {Observation::Kind::Void};
        std::string_view output = run.output;
        if (drops && &cut != cuts.data()) {
            const Run& context = prober.run(cut.context);
            if (context.failed) return {Observation::Kind::Void};
            broken = broken || !output.starts_with(context.output);
            output.remove_prefix(std::min(output.size(), context.output.size()));
        }
        observation.partials.push_back({output, count_lines(cut.piece)});
        all_nothing = all_nothing && run.status != 0;
        if (run.status == 0) continue;
        broken = broken || (observation.nothing_status != 0 && observation.nothing_status != run.status);
        observation.nothing_status = run.status;
    }
    const Run& run = prober.run(whole);
    observation.whole = run.output;
    if (broken || run.failed || run.status != (all_nothing ? observation.nothing_status : 0)) {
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
    Run run = prober.run_other(command, "", wiring);
    return run.failed || run.status != 0 ? std::nullopt : std::optional(std::move(run.output));
}

bool explains(Prober& prober, const Law& law, const Observation& observation) {
    if (observation.kind != Observation::Kind::Sound) return observation.kind == Observation::Kind::Void;
    const combine::Runner runner = [&](const combine::Combiner& g, Partials partials, const combine::Sink& sink) {
        if (g.op == combine::Op::Merge) {
            const auto merged = merge(prober, law.merge_program, g.flags, partials);
            if (merged) sink(*merged);
            return merged.has_value();
        }
        std::string input;
        for (const Partial& partial : partials) input += partial.output;
        const Run& run = prober.run(input);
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
    return result && (law.unordered ? same_lines(*result, observation.whole) : *result == observation.whole);
}

bool holds(Prober& prober, const Law& law, const Experiment& experiment) {
    const Observation observation = observe(prober, law, experiment);
    return observation.kind == Observation::Kind::Sound && explains(prober, law, observation);
}

}  // namespace kq::synth
