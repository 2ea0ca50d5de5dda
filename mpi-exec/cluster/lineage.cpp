#include "mpi-exec/cluster/lineage.hpp"

#include <utility>

namespace kq::exec {

void Lineage::add(const Copy& copy, std::shared_ptr<const TaskOrder> maker) {
    if (maker) {
        for (const Span& input : maker->task.spans) {
            if (input.blob != 0) ++blobs_.at(input.blob).heirs;
        }
    }
    blobs_.emplace(copy.stored_as, Entry{copy, copy.offset, std::move(maker), copy.rank});
}

std::optional<Lineage::Copy> Lineage::release(uint64_t blob) {
    Entry& entry = blobs_.at(blob);
    if (--entry.users > 0) return std::nullopt;
    const std::optional<Copy> unused = std::exchange(entry.copy, std::nullopt);
    forget_if_unneeded(blob);
    return unused;
}

bool Lineage::remember(uint64_t blob) {
    const std::shared_ptr<const TaskOrder> maker = maker_of(blob);
    if (!maker || !maker->is_remakable) return false;
    ++blobs_.at(blob).heirs;
    return true;
}

void Lineage::forget(uint64_t blob) {
    --blobs_.at(blob).heirs;
    forget_if_unneeded(blob);
}

void Lineage::forget_if_unneeded(uint64_t blob) {
    const Entry& entry = blobs_.at(blob);
    if (entry.users > 0 || entry.heirs > 0) return;
    const std::shared_ptr<const TaskOrder> maker = entry.maker;
    blobs_.erase(blob);
    if (!maker) return;
    for (const Span& input : maker->task.spans) {
        if (input.blob == 0) continue;
        --blobs_.at(input.blob).heirs;
        forget_if_unneeded(input.blob);
    }
}

Span Lineage::locate(Span span) const {
    if (span.blob == 0) return span;
    const Entry& entry = blobs_.at(span.blob);
    const Copy& copy = entry.copy.value();
    span.rank = copy.rank;
    span.blob = copy.stored_as;
    span.offset = span.offset - entry.first_offset + copy.offset;
    return span;
}

void Lineage::lose_copies_on(int rank) {
    for (auto& [blob, entry] : blobs_) {
        if (entry.copy && entry.copy->rank == rank) entry.copy.reset();
    }
}

std::shared_ptr<const TaskOrder> Lineage::maker_of(uint64_t blob) const {
    const Entry& entry = blobs_.at(blob);
    return entry.is_gone_for_good ? nullptr : entry.maker;
}

void Lineage::remade(uint64_t blob, const std::optional<Copy>& copy) {
    Entry& entry = blobs_.at(blob);
    entry.copy = copy;
    entry.is_gone_for_good = !copy;
}

}  // namespace kq::exec
