#pragma once

#include <cstdint>

#include "shell/hook/protocol.hpp"
#include "shell/hook/table.hpp"
#include "shell/hook/text.hpp"

/// The library that is preloaded into bash. It runs in bash's one thread, and may use libc alone.
namespace kq::hook {

/// The arguments of one execve.
struct Call {
    const char* path;
    char* const* argv;
    char* const* envp;
};

/// Null in a process that isn't the script's bash.
inline Table* table = nullptr;

// entry.cpp

int real_execve(const Call& call);

// place.cpp: where in the script bash is.

/// `outer` holds the records of the bash that started this one.
void find_bash_symbols(const char* outer);
void remember_directory();
uint64_t site_key(const Call& call);
void record_source(Text& records);
void record_frames(Text& records);

// program.cpp: what execve would make of a call.

/// False if it would fail, or bash would have to run the file itself.
bool would_execute(const Call& call);

/// execve, with the hook preloaded again if the call starts this same bash on a script.
int execute(const Call& call);

// decide.cpp

/// Also leaves a note for the reader of stdout. It may watch a pipe on stdin for a few milliseconds.
bool worth_asking(const Call& call, uint64_t site);

// ask.cpp

bool limits_changed();

/// Returns only if the command is to run as it is and its execve has failed.
int ask(Call call, uint64_t site);

// obey.cpp

/// Carries out the coordinator's orders. Returns if the command is to run, with the call that runs it.
Call obey(int socket, Call call);

/// Moves a close-on-exec descriptor out of the place of a closed stdin, stdout or stderr.
int above_standard(int fd);

}  // namespace kq::hook
