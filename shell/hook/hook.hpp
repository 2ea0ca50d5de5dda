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
    bool is_decided = false;  ///< it is to be executed without further asking
};

/// Null in a process that isn't the script's bash.
inline Table* table = nullptr;

/// The scout that this process belongs to, or 0 in the real shell.
inline pid_t scout = 0;

/// A scout's own descriptors, above those that scripts use. They stay open in a nested bash.
enum ScoutFd : int { kScoutLibrary = 500, kScoutTable, kScoutNull, kScoutLifeline };

// entry.cpp

int real_execve(const Call& call);
pid_t real_fork();

// family.cpp: the pipes and children that this process and its parent have made.

void note_pipe(const int ends[2]);
void note_fork(pid_t child);  ///< in both processes, with what fork() returned
void note_end(pid_t child);
void note_pretended(pid_t child);

struct NewPipe {
    int read_end = -1;
    int write_end = -1;
};

/// If bash has made a pipe for a child that it has yet to fork, puts a new pipe in its place.
NewPipe renew_unused_pipe();

/// One of the children that haven't been waited for, or 0. In a scout, only those that aren't really its own.
pid_t some_child();

/// True once for the pipe of a command substitution that has just been forked.
bool is_first_read_from_child(int fd);

/// When bash began to wait for the present statement, and whether it is worth scouting from.
struct Statement {
    int64_t started = 0;
    bool may_be_scouted = false;
};
Statement& statement();

/// Whether this process is the script, or a subshell with more ahead of it than its parent's scout has seen.
bool has_own_future();

/// Whether a loop of this shell, or of one that it was forked from, is running.
bool is_in_loop();

Wiring wiring();
uint64_t fork_key();

/// Whether the child that is about to be forked is the first of a loop.
bool enters_loop();

// scout.cpp: making a scout.

/// These wait until a child has ended, or `fd` can be read, and start a scout if that takes long. They return in the
/// scout too. False if a signal has cut the wait short.
bool await_child();
void await_output(int fd);

/// Returns in the scout too, and in bash once the scout has seen whether the loop is worth running ahead.
void scout_before_loop();

// pretend.cpp: what a scout does in place of the real calls.

int pretend_open(const char* path, int flags);
int pretend_stat(const char* path, struct stat* status);  ///< a file that the scout has written isn't empty
pid_t pretend_fork();                                     ///< 0 if a real fork is needed
int pretend_execve(const Call& call, uint64_t site);
void announce_read(int fd);

// place.cpp: where in the script bash is.

/// `outer` holds the records of the bash that started this one.
void find_bash_symbols(const char* outer);
void remember_directory();
uint64_t site_key(const Call& call);
uint64_t statement_key();  ///< the same, before the command has been expanded
void record_source(Text& records);
int loop_depth();
bool is_substitution();  ///< this very process is the subshell of a $(...)
void record_frames(Text& records);

// program.cpp: what execve would make of a call.

/// False if it would fail, or bash would have to run the file itself.
bool would_execute(const Call& call);

/// execve, with the hook preloaded again if the call starts this same bash on a script.
int execute(const Call& call);

/// Whether the call starts this same bash on a script.
bool starts_bash(const Call& call);

/// execve with the hook preloaded. `library` and `shared` are open descriptors.
void execute_with_hook(const Call& call, int library, int shared);

/// One of the coordinator's files, opened anew; -1 if it has gone.
int borrow(int number, FileId expected, int mode);

// decide.cpp

/// Whether the command may have been run ahead.
bool is_foreseen(uint64_t site);

/// Also leaves a note for the reader of stdout. It may watch a pipe on stdin for a few milliseconds.
bool worth_asking(const Call& call, uint64_t site);

// ask.cpp

bool limits_changed();

/// Returns only if the command is to run as it is and its execve has failed.
int ask(Call call, uint64_t site);

/// Returns if the coordinator releases the process, or can't be reached.
Call ask_about_guess(const Call& call, uint64_t site, Role role);

/// Returns the connection, or -1.
int report_new_scout();

// obey.cpp

/// Carries out the coordinator's orders. Returns if the command is to run, with the call that runs it.
Call obey(int socket, Call call);

/// Moves a close-on-exec descriptor out of the place of a closed stdin, stdout or stderr.
int above_standard(int fd);

}  // namespace kq::hook
