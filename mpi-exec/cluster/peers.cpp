#include "mpi-exec/cluster/peers.hpp"

#include "mpi-exec/cluster/message.hpp"
#include "os/error.hpp"
#include "os/fd.hpp"
#include "os/sandbox.hpp"

namespace kq::exec {
namespace {

Greeting introduce(const RankOptions& options, const std::optional<os::MemoryLimit>& limit, int rank) {
    Greeting greeting{os::host_name(),
                      os::file_view_id(),
                      {options.cpus, options.slots, options.memory},
                      os::is_in_memory(options.scratch)};
    greeting.facts = options.facts;
    if (limit) {
        greeting.claim.limit = limit->bytes;
        greeting.claim.group = std::hash<std::string>()(limit->folder) ^ os::kernel_id();
    }
    try {
        os::scratch_file(options.scratch);
    } catch (const os::Error& error) {
        greeting.trouble = std::string(error.what()).substr(0, 300);
    }
    // Rank 0 finds out when it first probes.
    if (rank != 0) greeting.no_sandbox = os::sandbox_unavailable().value_or("").substr(0, 250);
    return greeting;
}

}  // namespace

std::vector<Peer> meet(Transport& transport, const RankOptions& options, const std::optional<os::MemoryLimit>& limit) {
    std::vector<Greeting> greetings;
    std::vector<plan::MemoryClaim> claims;
    for (const std::string& bytes : transport.meet(encode(introduce(options, limit, transport.rank())))) {
        claims.push_back(greetings.emplace_back(decode<Greeting>(bytes)).claim);
    }
    std::vector<Peer> peers;
    for (const plan::Allotment& allotted : plan::allot_memory(claims)) {
        const Greeting& greeting = greetings[peers.size()];
        peers.push_back({.host = greeting.host,
                         .slots = allotted.slots,
                         .memory = allotted.buffers,
                         .foreign = greeting.file_view != greetings[0].file_view,
                         .trouble = greeting.trouble,
                         .no_sandbox = greeting.no_sandbox,
                         .cpus = greeting.claim.cpus,
                         .memory_share = allotted.share,
                         .is_short_of_memory = greeting.claim.slots == 0 && allotted.slots < greeting.claim.cpus,
                         .spills_to_memory = greeting.scratch_is_memory && allotted.share != 0,
                         .facts = greeting.facts});
    }
    return peers;
}

}  // namespace kq::exec
