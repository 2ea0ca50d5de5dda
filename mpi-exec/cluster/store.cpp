#include "mpi-exec/cluster/store.hpp"

#include <fmt/core.h>

#include "os/error.hpp"

namespace kq::exec {

Blob::~Blob() {
    if (allowance_ != 0) store_->used_ -= allowance_;
}

uint64_t Blob::seal() {
    const uint64_t size = os::file_size(fd());
    if (allowance_ == 0) return size;
    const uint64_t needed = std::min(allowance_, size + 1);
    const uint64_t used = store_->used_ -= std::exchange(allowance_, needed) - needed;
    for (uint64_t peak = store_->peak_; peak < used && !store_->peak_.compare_exchange_weak(peak, used);) {
    }
    return size;
}

BlobPtr Store::make(uint64_t allowance, bool can_wait) {
    allowance = std::max<uint64_t>(allowance, 1);
    for (uint64_t used = used_; used + allowance <= (can_wait ? budget_ / 2 : budget_);) {
        if (used_.compare_exchange_weak(used, used + allowance)) {
            return std::make_shared<Blob>(os::memory_file(), this, allowance);
        }
    }
    return make_in_scratch();
}

BlobPtr Store::make_in_scratch() {
    return std::make_shared<Blob>(os::scratch_file(scratch_), this, 0);
}

void Store::publish(uint64_t id, BlobPtr blob) {
    const os::Lock lock(mutex_);
    published_.emplace(id, std::move(blob));
}

BlobPtr Store::find(uint64_t id) const {
    const os::Lock lock(mutex_);
    const auto found = published_.find(id);
    return found == published_.end() ? nullptr : found->second;
}

BlobPtr Store::withdraw(uint64_t id) {
    const os::Lock lock(mutex_);
    auto entry = published_.extract(id);
    return entry ? std::move(entry.mapped()) : nullptr;
}

std::string Store::write_failure(int error) const {
    return fmt::format("can't write in the scratch folder {}: {}; give --scratch a folder with more room", scratch_,
                       std::strerror(error));
}

int Store::scratch_trouble() {
    try {
        os::write_all(make_in_scratch()->fd(), std::string(256 << 10, '\0'));
        return 0;
    } catch (const os::Error& error) {
        return error.code();
    }
}

}  // namespace kq::exec
