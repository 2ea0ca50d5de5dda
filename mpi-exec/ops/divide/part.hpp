#pragma once

#include <string>
#include <vector>

#include "mpi-exec/cluster/slot.hpp"

/// What all tasks that make the text of a part have in common.
namespace kq::exec {

struct PartText {
    Piece bytes;
    std::string head;
    std::string tail;
    std::optional<uint64_t> lines;
    int status = 0;
    bool is_audited = false;  ///< the seam in front of it

    /// On rank 0: the bytes, with their edges.
    Piece piece() &&;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(bytes, head, tail, lines, status, is_audited);
    }
};

/// Some bytes, and the name under which the command is to find them.
struct NamedBytes {
    std::string name;
    LocalBytes bytes;
    bool is_in_place = false;  ///< the name leads to them as it is, so `bytes` is empty
};

struct PartTask {
    static constexpr bool kIsRemakable = true;

    uint32_t stage = 0;
    uint64_t expected = 0;  ///< about the size of the text
    uint64_t most_text = 0;
    uint64_t edge_bytes = 0;
    bool counts_lines = false;

    const combine::FileLaw& law(Slot& slot) const { return slot.job().stage(stage).files.value(); }

    /// Runs the stage's command on these files. `padded`: an empty operand follows them.
    LocalBytes run_command(Slot& slot, const std::vector<NamedBytes>& files, bool padded, int& status) const;

    /// A new blob with the text that `fill` makes. It stops if the job does, or if there is too much.
    LocalBytes write_text(Slot& slot, const std::function<void(const combine::Sink&)>& fill) const;

    PartText hand_in(Slot& slot, const LocalBytes& text, int status = 0) const;

    [[noreturn]] void refuse(Reason why) const { throw TaskFailure{Fate::Refused, stage, std::move(why)}; }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, expected, most_text, edge_bytes, counts_lines);
    }
};

}  // namespace kq::exec
