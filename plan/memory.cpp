#include "plan/memory.hpp"

#include <algorithm>
#include <map>

namespace kq::plan {
namespace {

constexpr uint64_t kBuffersPerSlot = 256 << 20;
constexpr uint64_t kLeastPerSlot = 96 << 20;  // of a share: room for an interpreter, and for a few pieces in flight

}  // namespace

std::vector<Allotment> allot_memory(const std::vector<MemoryClaim>& claims) {
    const auto wanted = [](const MemoryClaim& claim) { return claim.slots != 0 ? claim.slots : claim.cpus; };
    std::map<uint64_t, uint64_t> slots_in_group;
    for (const MemoryClaim& claim : claims) slots_in_group[claim.group] += wanted(claim);
    std::vector<Allotment> all;
    all.reserve(claims.size());
    for (const MemoryClaim& claim : claims) {
        Allotment& own = all.emplace_back(Allotment{wanted(claim)});
        own.share = claim.limit / slots_in_group[claim.group] * own.slots;
        if (own.share != 0 && claim.slots == 0)
            own.slots = std::clamp<uint64_t>(own.share / kLeastPerSlot, 1, own.slots);
        own.buffers = std::min(own.slots * kBuffersPerSlot, own.share != 0 ? own.share / 4 : UINT64_MAX);
        if (claim.buffers != 0) own.buffers = claim.buffers;
    }
    return all;
}

uint64_t room_for_streams(uint64_t share) {
    return share == 0 ? UINT64_MAX : share / 4;
}

uint64_t room_for_a_command(const Allotment& allotment) {
    return allotment.share == 0 ? UINT64_MAX : allotment.share / 2 / allotment.slots;
}

}  // namespace kq::plan
