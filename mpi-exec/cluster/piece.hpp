#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "os/file_identity.hpp"

namespace kq::exec {

/// A file of rank 0's, as another rank would find it.
struct FileName {
    std::string path;
    os::FileIdentity identity;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(path, identity);
    }
};

/// The two ends of a task's output, which has sent them along. Rank 0 then finds its seams without asking for them.
struct Edges {
    uint64_t start = 0;  ///< of the output, in its blob
    uint64_t end = 0;
    std::string head;
    std::string tail;
    std::optional<uint64_t> lines;  ///< in all of it
};

/// Bytes somewhere in the cluster: a range of a blob in one rank's Store, a range of a file that nobody holds open, or
/// a few bytes carried along.
struct Span {
    int32_t rank = 0;
    uint64_t blob = 0;  ///< unique in the cluster. 0: the bytes are in `file` if there is one, and else in `literal`
    uint64_t offset = 0;
    uint64_t size = 0;
    std::string literal;
    std::optional<FileName> file;  ///< the blob is this file, which other ranks may be able to read themselves
    std::shared_ptr<void> claim;   ///< on rank 0 only: the blob is kept for as long as a copy lives

    std::shared_ptr<const Edges> edges;  ///< on rank 0 only

    static Span of(std::string bytes);
    static Span of(FileName file);
    bool is_literal() const { return blob == 0 && !file; }
    Span slice(uint64_t from, uint64_t count) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(rank, blob, offset, size, literal, file);
    }
};

struct Overlap;

/// Consecutive bytes of a stream.
struct Piece {
    std::vector<Span> spans;
    int home = -1;           ///< the rank that made it, where work on it is cheapest; -1 if any will do
    uint64_t weight = 0;     ///< the bytes of input that the last segment made it from
    bool pause = false;      ///< on an empty piece: the input has paused here, so nothing should be held back
    bool open_line = false;  ///< the next piece may go on with its last line
    std::shared_ptr<const Overlap> overlap;  ///< on a piece whose seams have been audited

    static Piece of(std::string bytes);
    uint64_t size() const;

    /// The number of its newlines, if rank 0 can tell without reading a blob.
    std::optional<uint64_t> known_lines() const;

    Piece slice(uint64_t from, uint64_t count) const;
    void append(const Piece& next);

    /// Removes the first `count` bytes and returns them.
    Piece take(uint64_t count);

    template <class Archive>
    void serialize(Archive& archive) {
        archive(spans, home, open_line);
    }
};

}  // namespace kq::exec
