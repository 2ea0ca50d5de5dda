#include "takeover/history.hpp"

#include <cmath>

#include "os/packing.hpp"

namespace kq::takeover {

void History::note_cost(const os::Command& filter, const plan::Cost& cost) {
    // Most runs show the same again, which isn't worth a write.
    const std::optional<plan::Cost> known = cost_of(filter);
    const bool is_like = known && known->is_bound == cost.is_bound && known->seen_on == cost.seen_on &&
                         std::abs(known->seconds_per_byte - cost.seconds_per_byte) < known->seconds_per_byte / 4;
    if (!is_like) notes_.keep_note(filter, "cost", os::pack(cost));
}

std::optional<plan::Cost> History::cost_of(const os::Command& filter) {
    const std::optional<std::string> note = notes_.find_note(filter, "cost");
    const auto cost = note ? os::unpack<plan::Cost>(*note) : std::nullopt;
    const auto is_sound = [](double value) { return value >= 0 && value < 1e9; };
    return cost && is_sound(cost->seconds_per_byte) && is_sound(cost->start_seconds) && is_sound(cost->growth)
               ? cost
               : std::nullopt;
}

void History::note_cores(const os::Command& filter, double cores) {
    notes_.keep_note(filter, "cores", os::pack(cores));
}

std::optional<double> History::cores_of(const os::Command& filter) {
    const std::optional<std::string> note = notes_.find_note(filter, "cores");
    const auto cores = note ? os::unpack<double>(*note) : std::nullopt;
    return cores && *cores >= 1 ? cores : std::nullopt;
}

void History::note_setback(const os::Command& filter, const std::string& signature) {
    notes_.keep_note(filter, "setback " + signature, "");
}

bool History::had_setback(const os::Command& filter, const std::string& signature) {
    return notes_.find_note(filter, "setback " + signature).has_value();
}

}  // namespace kq::takeover
