#pragma once

#include <string>
#include <vector>

#include "mpi-exec/cluster/store.hpp"
#include "split/text.hpp"

namespace kq::exec {

/// Bytes that this rank can read through descriptors.
struct LocalBytes {
    std::vector<os::Extent> extents;
    std::vector<BlobPtr> blobs;  ///< which own the descriptors

    uint64_t size() const;
    LocalBytes slice(uint64_t from, uint64_t count) const;
    std::string read(uint64_t from, uint64_t count) const;
    std::string read_all() const { return read(0, size()); }
    bool ends_line() const;
    bool is_whole_file() const;
    split::Text text() const;  ///< valid while this object is
};

LocalBytes operator+(LocalBytes front, const LocalBytes& back);

}  // namespace kq::exec
