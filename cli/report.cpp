#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <set>

#include "cli/journal.hpp"

namespace kq::cli {
namespace {

using Json = nlohmann::ordered_json;

/// Fields may be added under one version, but never changed or removed.
constexpr int kReportVersion = 1;

Json text_or_null(const std::string& text) {
    return text.empty() ? Json() : Json(text);
}

/// Arguments are bytes, and JSON is UTF-8.
std::string dump(const Json& json, int indent) {
    return json.dump(indent, ' ', false, Json::error_handler_t::replace) + '\n';
}

Json stage_json(const StageRecord& stage) {
    return {{"argv", stage.argv},
            {"parallel", stage.parallel},
            {"combiner", text_or_null(stage.combiner)},
            {"pieces", stage.totals.pieces},
            {"reason", text_or_null(words_for(stage))},
            {"evidence", text_or_null(stage.evidence)},
            {"input_bytes", stage.totals.input_bytes},
            {"cpu_seconds", stage.totals.seconds},
            {"audits", stage.totals.audits},
            {"moved_seams", stage.totals.moved_seams},
            {"audit_cpu_seconds", stage.totals.audit_seconds},
            {"ahead", stage.ahead}};
}

Json name_event(const char* kind, int rank, uint32_t slot, const std::string& name) {
    return {{"name", kind}, {"ph", "M"}, {"ts", 0}, {"pid", rank}, {"tid", slot}, {"args", {{"name", name}}}};
}

}  // namespace

std::string report_json(const std::vector<exec::Peer>& peers, const std::vector<exec::Usage>& usages,
                        const std::vector<PipelineRecord>& pipelines) {
    Json report{{"version", kReportVersion}, {"ranks", Json::array()}, {"pipelines", Json::array()}};
    for (size_t rank = 0; rank < peers.size(); ++rank) {
        const exec::Usage& used = usages[rank];
        report["ranks"].push_back({{"rank", rank},
                                   {"host", peers[rank].host},
                                   {"input_bytes", used.input_bytes},
                                   {"sent_bytes", used.sent_bytes},
                                   {"received_bytes", used.received_bytes},
                                   {"peak_memory_bytes", used.peak_memory_bytes},
                                   {"slots", peers[rank].slots},
                                   {"own_cpu_seconds", used.own_cpu_seconds},
                                   {"command_cpu_seconds", used.command_cpu_seconds}});
    }
    for (const PipelineRecord& pipeline : pipelines) {
        Json stages = Json::array();
        for (const StageRecord& stage : pipeline.stages) stages.push_back(stage_json(stage));
        report["pipelines"].push_back(
            {{"line", pipeline.line}, {"seconds", pipeline.seconds}, {"stages", stages}, {"source", pipeline.source}});
    }
    return dump(report, 1);
}

std::string trace_json(const std::vector<exec::Peer>& peers, const std::vector<exec::Event>& events) {
    Json list = Json::array();
    for (int rank = 0; rank < std::ssize(peers); ++rank) {
        list.push_back(name_event("process_name", rank, 0, fmt::format("rank {} on {}", rank, peers[rank].host)));
    }
    std::set<std::pair<int, uint32_t>> named;
    for (const exec::Event& event : events) {
        if (named.emplace(event.rank, event.slot).second) {
            const std::string name =
                event.slot == takeover::kPlannerSlot ? "planner" : fmt::format("slot {}", event.slot);
            list.push_back(name_event("thread_name", event.rank, event.slot, name));
        }
        list.push_back({{"name", event.name},
                        {"ph", "X"},
                        {"ts", static_cast<int64_t>(event.started * 1e6)},
                        {"dur", static_cast<int64_t>(event.seconds * 1e6)},
                        {"pid", event.rank},
                        {"tid", event.slot}});
    }
    return dump({{"traceEvents", list}, {"displayTimeUnit", "ms"}}, -1);
}

}  // namespace kq::cli
