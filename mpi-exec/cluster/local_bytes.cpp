#include "mpi-exec/cluster/local_bytes.hpp"

#include <algorithm>

namespace kq::exec {

uint64_t LocalBytes::size() const {
    uint64_t total = 0;
    for (const os::Extent& extent : extents) total += extent.size;
    return total;
}

LocalBytes LocalBytes::slice(uint64_t from, uint64_t count) const {
    LocalBytes part{{}, blobs};
    for (const os::Extent& extent : extents) {
        const uint64_t skipped = std::min(from, extent.size);
        const uint64_t taken = std::min(count, extent.size - skipped);
        if (taken > 0) part.extents.push_back({extent.fd, extent.offset + skipped, taken});
        from -= skipped;
        count -= taken;
    }
    return part;
}

std::string LocalBytes::read(uint64_t from, uint64_t count) const {
    std::string bytes;
    for (const os::Extent& extent : slice(from, count).extents) {
        bytes.empty() ? bytes = os::read_extent(extent) : bytes += os::read_extent(extent);
    }
    return bytes;
}

bool LocalBytes::ends_line() const {
    return size() == 0 || read(size() - 1, 1) == "\n";
}

bool LocalBytes::is_whole_file() const {
    return extents.size() == 1 && extents[0].offset == 0 && extents[0].size == os::file_size(extents[0].fd);
}

split::Text LocalBytes::text() const {
    return {size(), [this](uint64_t from, uint64_t count) { return read(from, count); }};
}

LocalBytes operator+(LocalBytes front, const LocalBytes& back) {
    for (const os::Extent& extent : back.extents) {
        os::Extent* const last = front.extents.empty() ? nullptr : &front.extents.back();
        if (last != nullptr && last->fd == extent.fd && last->offset + last->size == extent.offset) {
            last->size += extent.size;
        } else {
            front.extents.push_back(extent);
        }
    }
    front.blobs.insert(front.blobs.end(), back.blobs.begin(), back.blobs.end());
    return front;
}

}  // namespace kq::exec
