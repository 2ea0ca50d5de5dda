// An experiment is one input, given as pieces. The ones designed here aim at the seams, where a wrong combiner shows:
// each kind of line meets each other kind across a seam, runs of one line are cut in two, and pieces end just short of,
// at, and past each count that the command's arguments name.

#include "synth/experimenter.hpp"

#include <algorithm>

namespace kq::synth {
namespace {

constexpr size_t kFarthestThreshold = 20000;
constexpr size_t kSampleLines = 400;
constexpr size_t kSideBytes = 2048;
constexpr size_t kChainedEdges = 12;
constexpr size_t kThresholdPieces = 4;
// Primes, so that no period fits a piece. Twice the long one passes the buffers of pipes, stdio and xargs.
constexpr size_t kLongPiece = 5003;
constexpr size_t kShortPiece = 211;
constexpr size_t kMiddlePiece = 1009;

/// The sample's first lines, others from all over it, and the first lines of the files that the command names.
Lines given_lines(const os::Command& command, std::string_view sample) {
    const Lines all = split::bare_lines_of(sample);
    Lines given;
    const size_t step = all.size() / kSampleLines + 1;
    for (size_t i = 0; i < all.size(); i += i < 8 ? 1 : step) given.push_back(all[i]);
    for (size_t i = 1; i < command.argv.size() && !given.empty(); ++i) {
        if (const os::Fd file = os::open_regular(os::resolve(command.directory, command.argv[i]))) {
            for (std::string& line : split::bare_lines_of(os::read_extent({file.get(), 0, kSideBytes})))
                given.push_back(line);
        }
    }
    return given;
}

std::string times(const std::string& text, size_t count) {
    return whole_of(Experiment(count, text));
}

reading::Reading first_reading(Prober& prober) {
    prober.abridge_side_files();
    prober.run("");
    return reading::read_command(prober.command(), prober.children());
}

}  // namespace

Experimenter::Experimenter(Prober& prober, std::string_view sample, uint64_t seed, bool may_guess_format)
    : prober_(prober),
      random_seed_(seed),
      reading_(first_reading(prober)),
      generator_(reading_, InputKind::Text, {}, seed) {
    // Made-up lines go first: real ones might name large files, and an effect's name would quote them.
    const size_t children = prober.children().size();
    const bool takes_text = accepts(generator_.rich());
    if (prober.children().size() != children) reading_ = reading::read_command(prober.command(), prober.children());
    if (!takes_text && prober.opens_its_lines() && try_kind(InputKind::FileNames)) return;
    given_ = given_lines(prober.command(), sample);
    if ((takes_text && try_kind(InputKind::Text)) || (!is_read() && !may_guess_format)) return;
    for (const InputKind input_kind :
         {InputKind::Given, InputKind::Numbers, InputKind::Words, InputKind::Sorted, InputKind::FileNames}) {
        if (input_kind == InputKind::Given && given_.empty() && reading_.lines.empty()) continue;
        if (try_kind(input_kind)) return;
    }
}

bool Experimenter::accepts(const std::string& input) {
    return !prober_.run(input).failed;
}

double Experimenter::seconds_for(const std::string& input) {
    // The start-up is taken twice, to allow for its noise.
    return prober_.run(input).cpu_seconds - 2 * prober_.run("").cpu_seconds;
}

bool Experimenter::try_kind(InputKind input_kind) {
    prober_.offer_files(input_kind == InputKind::FileNames ? InputGenerator::named_files()
                                                           : std::vector<std::string_view>());
    generator_ = InputGenerator(reading_, input_kind, given_, random_seed_);
    thorough_.clear();
    frugal_.clear();
    seed_ = arranged({generator_.opening(), generator_.rich()});
    has_input_ = accepts(seed_[0]) && accepts(seed_[1]);
    return has_input_;
}

std::vector<size_t> reachable_thresholds(const reading::Reading& reading) {
    std::vector<size_t> counts(reading.thresholds.begin(), reading.thresholds.end());
    const reading::Memory& memory = reading.memory;
    counts.insert(counts.end(), {memory.head_lines, memory.before_lines, memory.period > 1 ? memory.period : 0});
    std::erase(counts, 0);
    std::ranges::sort(counts);
    counts.erase(std::unique(counts.begin(), counts.end()), counts.end());
    if (!counts.empty() && counts.back() > kFarthestThreshold) {
        throw Refusal{{NoLaw::CountsTooFar, std::to_string(counts.back())}};
    }
    return counts;
}

Experiment Experimenter::arranged(Experiment experiment) const {
    if (generator_.input_kind() != InputKind::Sorted) return experiment;
    Lines lines = split::bare_lines_of(whole_of(experiment));
    std::ranges::sort(lines);
    auto next = lines.begin();
    for (std::string& piece : experiment) {
        const auto end = next + static_cast<ptrdiff_t>(split::count_lines(piece));
        piece = split::join_lines({std::exchange(next, end), end});
    }
    return experiment;
}

Experiment Experimenter::fitted(Experiment experiment, const combine::Law& framing) {
    const size_t head = framing.priming.head_lines;
    // Experiments of few pieces keep their own heads, which they cut on purpose.
    if (head > 0 && experiment.size() > kThresholdPieces) {
        Lines lines = split::bare_lines_of(seed_[1]);
        for (size_t i = 0; lines.size() < head; ++i) lines.push_back(lines[i]);
        lines.resize(head);
        experiment.insert(experiment.begin(), split::join_lines(lines));
    }
    for (size_t i = 0; i + 1 < experiment.size() && framing.record_lines > 1; ++i) {
        Lines lines = split::bare_lines_of(experiment[i]);
        for (size_t j = 0; lines.size() % framing.record_lines != 0; ++j) lines.push_back(lines[j]);
        experiment[i] = split::join_lines(lines);
    }
    return arranged(std::move(experiment));
}

Experiment Experimenter::remember(Experiment experiment) {
    experiment = arranged(std::move(experiment));
    reach_ = std::max(reach_, split::count_lines(whole_of(experiment)));
    thorough_.push_back(experiment);
    frugal_.push_back(experiment);
    return experiment;
}

const std::vector<Experiment>& Experimenter::experiments(bool frugal) {
    if (thorough_.empty()) design();
    return frugal || is_slow() ? frugal_ : thorough_;
}

std::vector<Experiment> Experimenter::short_ends() {
    std::string shortest;
    for (const std::string& edge : edges_) {
        if (!prober_.run(edge).output.empty() && (shortest.empty() || edge.size() < shortest.size())) shortest = edge;
    }
    if (shortest.empty()) return {};
    const std::string context = times(shortest, kShortPiece);
    return {arranged({seed_[1], context, shortest}), arranged({shortest, context, seed_[1]})};
}

void Experimenter::design() {
    remember(seed_);
    std::vector<std::string> edges = generator_.edges();
    const size_t touched = find_touched_line(seed_[1], prober_.run(seed_[1]).output, 0);
    if (touched != std::string::npos && reading_.languages.empty()) {
        const std::string line = seed_[1].substr(touched, seed_[1].find('\n', touched) + 1 - touched);
        if (std::ranges::find(edges, line) == edges.end()) edges.push_back(line);
    }
    Experiment varied;
    for (size_t mutation = 0; mutation < kMutations; ++mutation) {
        varied.push_back(generator_.generate(mutate_shape({}, mutation)));
    }
    for (std::vector<std::string>* pieces : {&edges, &varied}) {
        prober_.prepare(*pieces);
        std::erase_if(*pieces, [&](const std::string& piece) { return !accepts(piece); });
    }
    edges_ = edges;
    design_seams(edges);
    varied.push_back(seed_[1]);
    remember(varied);
    design_lengths();
}

void Experimenter::design_seams(const std::vector<std::string>& edges) {
    if (edges.empty()) return;
    Experiment chain;
    for (size_t i = 0; i < std::min(edges.size(), kChainedEdges); ++i) chain.insert(chain.end(), 3, edges[i]);
    frugal_.push_back(arranged(chain));
    Experiment all_pairs = chain;
    for (const std::string& left : edges) {
        for (const std::string& right : edges) all_pairs.insert(all_pairs.end(), {left, right});
    }
    if (generator_.input_kind() == InputKind::Sorted) std::ranges::sort(all_pairs);
    thorough_.push_back(all_pairs);

    std::vector<std::string> loud;
    std::vector<std::string> silent;
    for (const std::string& edge : edges) (prober_.run(edge).output.empty() ? silent : loud).push_back(edge);
    // Runs of one line that end at a seam, and go on behind it.
    if (!loud.empty()) {
        const std::string& line = loud[std::min<size_t>(1, loud.size() - 1)];
        remember({seed_[1] + line, line + seed_[1], times(line, 12), line + seed_[1]});
    }
    // State that lasts across lines that print nothing is out of a short context's reach.
    Experiment gaps;
    for (size_t i = 0; i < std::min<size_t>(loud.size(), 2); ++i) {
        for (size_t j = 0; j < std::min<size_t>(silent.size(), 2); ++j) {
            gaps.insert(gaps.end(), {loud[i] + times(silent[j], 5), loud[i]});
        }
    }
    if (gaps.empty()) return;
    remember(gaps);
    // The same with a silent head, and with silence at the end.
    const std::string silence = times(silent[0], 5);
    remember({silence, loud[0], silence, loud[0]});
    remember({silence, loud[0], silence});
}

void Experimenter::design_lengths() {
    const std::vector<size_t> counts = thresholds();
    for (const size_t count : counts) {
        if (counts.size() > 4 && count != counts.front() && count != counts.back()) continue;
        // Pieces that end just short of the count, at it, and well past it.
        remember({generator_.of_length(std::max<size_t>(count - 1, 1)), generator_.of_length(1),
                  generator_.of_length(count + 1), generator_.of_length(2 * count + 3)});
    }

    const bool read = !reading_.languages.empty() && reading_.languages.find("sh") == std::string::npos;
    const bool brief = is_slow() || read || generator_.input_kind() == InputKind::FileNames;
    std::string piece = generator_.of_length(brief ? kShortPiece : kMiddlePiece);
    // A rich piece is too small to time a command whose cost is all in a few lines.
    if (!brief && seconds_for(arranged({piece})[0]) < kSlowSeconds) piece = generator_.of_length(kLongPiece);
    remember({piece, seed_[1], piece});
}

}  // namespace kq::synth
