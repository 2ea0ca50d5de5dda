// A traced thread stops for four reasons: the filter holds up a call, a call that we changed has ended, a signal is
// about to reach it, or it has forked, been born, executed a program or been suspended. The Referee hears of the calls
// and the programs.
//
// ptrace can't hand a descriptor to a process. So for a substituted file, the thread's own open() takes a detour:
// open("data.txt") becomes open("/proc/OUR-PID/fd/7"). That name has to lie in the thread's memory, and goes at the
// tip of its stack, which no other thread uses. When the call ends, and before the thread runs one more instruction
// or a signal handler, those bytes and the arguments' registers get their old values back.
#include "os/tracer.hpp"

#include <fcntl.h>
#include <sys/ptrace.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdio>

namespace kq::os {
namespace {

/// The mark that PTRACE_O_TRACESYSGOOD gives to the stop at a call's end.
constexpr int kEndOfCall = SIGTRAP | 0x80;

}  // namespace

int Tracer::seize(pid_t process) {
    if (!Registers::kKnownProcessor) return ENOSYS;
    constexpr long kOptions = PTRACE_O_TRACESECCOMP | PTRACE_O_TRACESYSGOOD | PTRACE_O_TRACEFORK | PTRACE_O_TRACEVFORK |
                              PTRACE_O_TRACECLONE | PTRACE_O_TRACEEXEC | PTRACE_O_EXITKILL;
    return ptrace(PTRACE_SEIZE, process, nullptr, kOptions) == 0 ? 0 : errno;
}

bool Tracer::resume(pid_t thread, int code) {
    const int event = code >> 8;
    const int signal = code & 0xff;
    if (event == PTRACE_EVENT_SECCOMP) return answer_call(thread);
    if (event == PTRACE_EVENT_EXEC) {
        const std::optional<Registers> registers = Registers::of(thread);
        if (registers && !referee_.lets_start(thread, registers->stack_pointer())) return false;
    }
    if (event == PTRACE_EVENT_STOP && signal != SIGTRAP) {
        ptrace(PTRACE_LISTEN, thread, nullptr, nullptr);  // it stays suspended until SIGCONT
        return true;
    }
    if (signal == kEndOfCall) end_detour(thread);
    const long passed_on = event == 0 && signal != kEndOfCall ? signal : 0;
    ptrace(PTRACE_CONT, thread, nullptr, passed_on);
    return true;
}

bool Tracer::answer_call(pid_t thread) {
    std::optional<Registers> registers = Registers::of(thread);
    if (!registers) return true;
    const Answer answer = referee_.hear(registers->call());
    if (answer.kind == Answer::Kind::EndRun) return false;
    const bool on_detour = answer.kind == Answer::Kind::Open && begin_detour(*registers, answer);
    if (answer.kind != Answer::Kind::GoOn) {
        if (!on_detour) registers->skip_call(answer.kind == Answer::Kind::Return ? answer.result : -EFAULT);
        registers->store();
    }
    ptrace(on_detour ? PTRACE_SYSCALL : PTRACE_CONT, thread, nullptr, nullptr);
    return true;
}

bool Tracer::begin_detour(Registers& registers, const Answer& answer) {
    const HeldCall call = registers.call();
    Name name{};
    snprintf(name.data(), name.size(), "/proc/%d/fd/%d", getpid(), answer.file);
    Detour detour{answer.path_argument, call.args[answer.path_argument], call.args[answer.path_argument + 1]};
    // Just beyond the tip; or, if the stack's mapping ends there, just within it.
    for (const uint64_t address : {registers.stack_pointer() - name.size(), registers.stack_pointer()}) {
        if (peek(call.caller, address, detour.covered.data(), name.size()) != name.size()) continue;
        if (poke(call.caller, address, name.data(), name.size()) != name.size()) continue;
        detour.address = address;
        detours_[call.caller] = detour;
        registers.set_argument(answer.path_argument, address);
        registers.set_argument(answer.path_argument + 1, O_RDONLY | (answer.closes_on_exec ? O_CLOEXEC : 0));
        return true;
    }
    return false;
}

void Tracer::end_detour(pid_t thread) {
    const auto entry = detours_.extract(thread);
    std::optional<Registers> registers = Registers::of(thread);
    if (!entry || !registers) return;
    const Detour& detour = entry.mapped();
    poke(thread, detour.address, detour.covered.data(), detour.covered.size());
    registers->set_argument(detour.path_argument, detour.path);
    registers->set_argument(detour.path_argument + 1, detour.flags);
    registers->store();
}

}  // namespace kq::os
