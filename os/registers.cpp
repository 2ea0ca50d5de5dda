#include "os/registers.hpp"

#include <elf.h>
#include <sys/ptrace.h>
#include <sys/uio.h>

namespace kq::os {

std::optional<Registers> Registers::of(pid_t thread) {
    Registers registers(thread);
    iovec into{&registers.values_, sizeof registers.values_};
    if (ptrace(PTRACE_GETREGSET, thread, long{NT_PRSTATUS}, &into) != 0) return std::nullopt;
    return registers;
}

void Registers::store() {
    iovec from{&values_, sizeof values_};
    ptrace(PTRACE_SETREGSET, thread_, long{NT_PRSTATUS}, &from);
}

#if defined(__x86_64__)

HeldCall Registers::call() const {
    const Values& v = values_;
    return {thread_, static_cast<int>(v.orig_rax), {v.rdi, v.rsi, v.rdx, v.r10, v.r8, v.r9}};
}

uint64_t Registers::stack_pointer() const {
    return values_.rsp;
}

void Registers::set_argument(size_t index, uint64_t value) {
    Values& v = values_;
    *std::array{&v.rdi, &v.rsi, &v.rdx, &v.r10, &v.r8, &v.r9}[index] = value;
}

void Registers::skip_call(int64_t result) {
    values_.orig_rax = -1;
    values_.rax = result;
}

#elif defined(__aarch64__)

HeldCall Registers::call() const {
    const auto& x = values_.regs;
    return {thread_, static_cast<int>(x[8]), {x[0], x[1], x[2], x[3], x[4], x[5]}};
}

uint64_t Registers::stack_pointer() const {
    return values_.sp;
}

void Registers::set_argument(size_t index, uint64_t value) {
    values_.regs[index] = value;
}

void Registers::skip_call(int64_t result) {
    // The kernel has taken the call's number from x8 already, and keeps it apart.
    int none = -1;
    iovec from{&none, sizeof none};
    ptrace(PTRACE_SETREGSET, thread_, long{NT_ARM_SYSTEM_CALL}, &from);
    values_.regs[0] = result;
}

#else

// Never called: nothing is traced on such a processor.
HeldCall Registers::call() const {
    return {thread_, -1};
}

uint64_t Registers::stack_pointer() const {
    return 0;
}

void Registers::set_argument(size_t /*index*/, uint64_t /*value*/) {}

void Registers::skip_call(int64_t /*result*/) {}

#endif

}  // namespace kq::os
