#include "os/large_pages.hpp"

#include <sys/mman.h>

#include <cstdint>
#include <new>

namespace kq::os {
namespace {

constexpr size_t kHugePage = 2 << 20;

size_t in_huge_pages(size_t bytes) {
    return (bytes + kHugePage - 1) / kHugePage * kHugePage;
}

}  // namespace

void* allocate_large(size_t bytes) {
    if (bytes < kWorthHugePage) return operator new(bytes);
    const size_t size = in_huge_pages(bytes);
    void* const mapped = mmap(nullptr, size + kHugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) throw std::bad_alloc();
    const auto address = reinterpret_cast<uintptr_t>(mapped);
    const size_t before = in_huge_pages(address) - address;
    char* const memory = static_cast<char*>(mapped) + before;
    if (before > 0) munmap(mapped, before);
    munmap(memory + size, kHugePage - before);
    madvise(memory, size, MADV_HUGEPAGE);
    return memory;
}

void free_large(void* memory, size_t bytes) {
    bytes < kWorthHugePage ? operator delete(memory) : void(munmap(memory, in_huge_pages(bytes)));
}

}  // namespace kq::os
