// careful-reader FILE: prints the file from a second thread. On x86-64 it also fails if opening the file changed a
// register that the kernel keeps, or the bytes around the tip of the stack.
#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <array>
#include <cstdint>
#include <thread>

namespace {

constexpr long kFlags = O_RDONLY | O_NOFOLLOW;

/// Returns the descriptor, or a negative number.
long open_carefully(const char* path) {
#ifdef __x86_64__
    std::array<uint64_t, 128> stack;
    stack.fill(0x5555555555555555);
    const auto stack_before = stack;
    long result = SYS_openat;
    const char* path_after = path;
    long flags_after = kFlags;
    uint64_t* tip = &stack[stack.size() / 2];
    asm volatile("xchg %[tip], %%rsp; syscall; xchg %[tip], %%rsp"
                 : "+a"(result), "+S"(path_after), "+d"(flags_after), [tip] "+b"(tip)
                 : "D"(long{AT_FDCWD})
                 : "rcx", "r11", "memory");
    return path_after == path && flags_after == kFlags && stack == stack_before ? result : -1;
#else
    return open(path, kFlags);
#endif
}

bool print(const char* path) {
    const auto file = static_cast<int>(open_carefully(path));
    std::array<char, 4096> bytes;
    const ssize_t size = read(file, bytes.data(), bytes.size());
    return size > 0 && write(STDOUT_FILENO, bytes.data(), size) == size;
}

}  // namespace

int main(int argc, char** argv) {
    bool printed = false;
    if (argc == 2) std::thread([&] { printed = print(argv[1]); }).join();
    return printed ? 0 : 1;
}
