#pragma once

#include <cstddef>

namespace kq::os {

/// From this size on, clearing a huge page is quicker than faulting in small ones.
inline constexpr size_t kWorthHugePage = 512 << 10;

void* allocate_large(size_t bytes);
void free_large(void* memory, size_t bytes);

/// For tables that are touched all over: a huge page costs one fault and one TLB entry where small ones cost 512.
template <class T>
struct LargePages {
    using value_type = T;

    LargePages() = default;
    template <class Other>
    explicit LargePages(const LargePages<Other>& /*other*/) {}

    T* allocate(size_t count) { return static_cast<T*>(allocate_large(count * sizeof(T))); }
    void deallocate(T* memory, size_t count) { free_large(memory, count * sizeof(T)); }

    bool operator==(const LargePages&) const = default;
};

}  // namespace kq::os
