#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <array>

#include "cli/journal.hpp"
#include "cli/size.hpp"
#include "cli/words.hpp"

namespace kq::cli {
namespace {

constexpr size_t kWidestCommand = 40;

using Row = std::array<std::string, 5>;

bool starts_character(char byte) {
    return (byte & 0xc0) != 0x80;
}

size_t width_of(const std::string& text) {
    return std::ranges::count_if(text, starts_character);
}

std::string short_form(const std::vector<std::string>& argv) {
    std::string text = os::display(argv);
    std::ranges::replace_if(
        text, [](char byte) { return byte >= 0 && byte < ' '; }, ' ');
    if (width_of(text) <= kWidestCommand) return text;
    size_t end = 0;
    for (size_t width = 0; width < kWidestCommand - 3 || !starts_character(text[end]); ++end) {
        width += starts_character(text[end]) ? 1 : 0;
    }
    return text.substr(0, end) + "...";
}

std::string evidence_for(const StageRecord& stage) {
    std::string text = stage.evidence;
    const exec::StageTotals& totals = stage.totals;
    if (totals.audits > 0) text += fmt::format("; {} seam{} audited", totals.audits, totals.audits == 1 ? "" : "s");
    if (totals.moved_seams > 0) text += fmt::format(", {} moved", totals.moved_seams);
    return text.empty() ? "" : "  (" + (text.starts_with("; ") ? text.substr(2) : text) + ")";
}

Row row_for(const StageRecord& stage) {
    if (!stage.parallel) return {short_form(stage.argv), "-", "-", "-", "serial: " + words_for(stage)};
    return {short_form(stage.argv), std::to_string(stage.totals.pieces), print_size(stage.totals.input_bytes),
            fmt::format("{:.2f} s", stage.totals.seconds), stage.combiner + evidence_for(stage)};
}

/// A serial stage's time isn't seen, so one that stands before parallel work is named too: it sets the pace.
std::string limit_of(const std::vector<StageRecord>& stages) {
    const auto first = std::ranges::find_if(stages, &StageRecord::parallel);
    if (first == stages.end()) return "";
    const auto seconds = [](const StageRecord& stage) { return stage.parallel ? stage.totals.seconds : -1; };
    const StageRecord& slowest = *std::ranges::max_element(stages, {}, seconds);
    double total = 1e-9;
    for (const StageRecord& stage : stages) total += std::max(seconds(stage), 0.0);
    std::string text = fmt::format("  limit: {}, with {:.0f}% of the parallel work", short_form(slowest.argv),
                                   100 * slowest.totals.seconds / total);
    if (first != stages.begin())
        text += fmt::format("; it is fed by {}, which is serial", short_form((first - 1)->argv));
    return text + '\n';
}

/// The stages [first, end) whose commands a node runs on each piece.
std::pair<size_t, size_t> stages_run_by(const plan::Operation& operation) {
    if (const auto* run = std::get_if<plan::Run>(&operation)) return {run->first, run->end};
    if (const auto* divide = std::get_if<plan::Divide>(&operation)) return {divide->stage, divide->stage + 1};
    if (const auto* fold = std::get_if<plan::Fold>(&operation)) {
        return {fold->segment.first, fold->next.value_or(fold->segment).last + 1};
    }
    return {};
}

/// A node behind all that leads to it. Several inputs stand in braces, and `=>` marks one that is partitioned.
std::string path_to(plan::NodeId id, const takeover::GraphRecord& job, const std::vector<StageRecord>& stages) {
    const plan::Node& node = job.graph.nodes[id];
    std::vector<std::string> inputs;
    bool is_partitioned = false;
    for (const plan::NodeId input : node.inputs) {
        inputs.push_back(path_to(input, job, stages));
        is_partitioned = is_partitioned || job.graph.nodes[input].is_partitioned();
    }
    std::string text = inputs.size() == 1 ? inputs[0] : fmt::format("{{{}}}", fmt::join(inputs, ", "));
    text = (inputs.empty() ? "" : text + (is_partitioned ? " => " : " -> ")) + node.name();
    const auto [first, end] = stages_run_by(node.operation);
    for (size_t i = first; i < end; ++i) {
        text += (i == first ? "(" : " | ") + stages[job.first_stage + i].argv[0] + (i + 1 == end ? ")" : "");
    }
    return text;
}

std::string graph_line(const takeover::GraphRecord& job, const std::vector<StageRecord>& stages) {
    return "  graph: " + path_to(job.graph.nodes.size() - 1, job, stages) + '\n';
}

std::string compressor_hint(const std::vector<StageRecord>& stages) {
    const auto compresses = [](const StageRecord& stage) { return stage.reason.is(NoLaw::Compresses); };
    const auto compressor = std::ranges::find_if(stages, compresses);
    if (compressor == stages.end()) return "";
    return fmt::format("  hint: --split-compressors lets {} run in parallel, if only the text that it holds matters\n",
                       short_form(compressor->argv));
}

std::string hint_for(const std::vector<StageRecord>& stages) {
    const auto doubted = std::ranges::find_if(
        stages, [](const StageRecord& stage) { return stage.trust_would_help && !stage.parallel; });
    if (doubted == stages.end()) return "";
    return fmt::format("  hint: if {} treats each record by itself, put `# kq: trust` above the line\n",
                       short_form(doubted->argv));
}

}  // namespace

std::string explain(const takeover::LoopRecord& loop) {
    std::string text =
        fmt::format("kq-mpi: {}{}line {}: {}: {} of {} turn{} ran ahead", loop.source, loop.source.empty() ? "" : ": ",
                    loop.line, fmt::join(loop.programs, " | "), loop.ahead, loop.turns, loop.turns == 1 ? "" : "s");
    for (const auto& [why, count] : loop.others) text += fmt::format("; in {} it {}", count, words_for(why));
    return text + '\n';
}

std::string explain(const PipelineRecord& pipeline) {
    std::vector<Row> rows{{"stage", "pieces", "input", "time", "combiner"}};
    for (const StageRecord& stage : pipeline.stages) rows.push_back(row_for(stage));
    std::array<size_t, 4> widths{};
    for (const Row& row : rows) {
        for (size_t i = 0; i < widths.size(); ++i) widths[i] = std::max(widths[i], width_of(row[i]));
    }
    std::string text = fmt::format("kq-mpi: {}{}line {}, {:.2f} s\n", pipeline.source,
                                   pipeline.source.empty() ? "" : ": ", pipeline.line, pipeline.seconds);
    for (const Row& row : rows) {
        text += "  " + row[0] + std::string(widths[0] - width_of(row[0]), ' ');
        for (size_t i = 1; i < widths.size(); ++i) text += fmt::format("  {:>{}}", row[i], widths[i]);
        text += "  " + row[4] + '\n';
    }
    for (const takeover::GraphRecord& job : pipeline.graphs) text += graph_line(job, pipeline.stages);
    return text + limit_of(pipeline.stages) + hint_for(pipeline.stages) + compressor_hint(pipeline.stages);
}

}  // namespace kq::cli
