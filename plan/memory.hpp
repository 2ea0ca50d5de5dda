#pragma once

#include <cstdint>
#include <string>
#include <vector>

/// How a job's memory limit is divided. The ranks under one limit share it by their CPUs. Of a rank's share, a quarter
/// is for its buffers, and a quarter for streams that are kept in a scratch folder which is itself in memory. The other
/// half is left to the commands.
namespace kq::plan {

/// What a rank has, and what the user asked for.
struct MemoryClaim {
    uint32_t cpus = 1;
    uint32_t slots = 0;  ///< 0: automatic, as for the next
    uint64_t buffers = 0;
    uint64_t limit = 0;  ///< 0: none
    uint64_t group = 0;  ///< equal for the ranks under one limit

    template <class Archive>
    void serialize(Archive& archive) {
        archive(cpus, slots, buffers, limit, group);
    }
};

struct Allotment {
    uint32_t slots = 1;
    uint64_t buffers = 0;
    uint64_t share = 0;  ///< of the limit; 0 if there is none
};

/// One allotment for each claim.
std::vector<Allotment> allot_memory(const std::vector<MemoryClaim>& claims);

/// How much of its streams a rank with this share may keep in memory.
uint64_t room_for_streams(uint64_t share);

/// What the commands of one slot may take.
uint64_t room_for_a_command(const Allotment& allotment);

}  // namespace kq::plan
