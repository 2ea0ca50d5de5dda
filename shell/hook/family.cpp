// Bash makes a pipeline in a fixed order. For `a | b | c`:
//
//     pipe 1, fork a, close its writing end;  pipe 2, fork b, close its writing end and pipe 1;  fork c, close pipe 2
//
// A command substitution is the first step alone. So the first child after a new pipe is that pipe's only writer, and
// the second is its only reader if it finds the pipe on its stdin, where the parent had something else. Each process
// knows this from what it has inherited, without a look at any other.

#include <fcntl.h>
#include <sys/wait.h>

#include <csignal>

#include "shell/hook/hook.hpp"

namespace kq::hook {
namespace {

constexpr int kMostChildren = 64;
constexpr int kDeepestScout = 10;

struct MadePipe {
    FileId file;
    int read_end = -1;
    int write_end = -1;
    int forks = 0;  ///< since it was made
};

MadePipe made[2];     // by this process, the latest first
MadePipe parents[2];  // by its parent, when this one was born
FileId input_at_birth;
int pipes_made = 0;
int forks_made = 0;
int statements_begun = 0;
int unread_pipe = -1;
int last_loop_depth = 0;
uint64_t key_at_birth = 0;
int scout_depth = 0;  // of subshells within the scout

bool is_forked = false;
bool is_born_in_loop = false;
bool is_in_substitution = false;  // which has begun since stdin was last redirected

pid_t children[kMostChildren];
int child_count = 0;
Statement present;

void start_life() {
    for (int i = 0; i < 2; ++i) {
        parents[i] = made[i];
        // Bash moves the pipe of a process substitution or a coprocess away, and keeps it.
        if (made[i].read_end >= 0 && FileId::of(made[i].read_end) != made[i].file) parents[i] = {};
        made[i] = {};
    }
    const FileId input = FileId::of(STDIN_FILENO);
    is_in_substitution = input == input_at_birth && (is_in_substitution || is_substitution());
    input_at_birth = input;
    pipes_made = forks_made = statements_begun = child_count = 0;
    unread_pipe = -1;
    is_forked = true;
    key_at_birth = scout != 0 ? statement_key() : 0;
    // A recursion may be waiting for an effect that the scout only pretends.
    if (scout != 0 && ++scout_depth > kDeepestScout) kill(0, SIGKILL);
    is_born_in_loop = is_in_loop();
    last_loop_depth = loop_depth();
    present = {};
}

/// A command substitution in the arguments has come and gone, and leaves no trace on our descriptors.
bool has_forked_others() {
    siginfo_t child{};
    return forks_made > pipes_made || (forks_made > 0 && waitid(P_ALL, 0, &child, WEXITED | WNOHANG | WNOWAIT) == 0);
}

}  // namespace

void note_pipe(const int ends[2]) {
    made[1] = made[0];
    made[0] = {FileId::of(ends[0]), ends[0], ends[1]};
    ++pipes_made;
}

NewPipe renew_unused_pipe() {
    MadePipe& last = made[0];
    int ends[2];
    if (last.read_end < 0 || FileId::of(last.read_end) != last.file || FileId::of(last.write_end) != last.file ||
        pipe2(ends, 0) != 0 || dup2(ends[0], last.read_end) < 0 || dup2(ends[1], last.write_end) < 0) {
        return {};
    }
    close(ends[0]);
    close(ends[1]);
    last.file = FileId::of(last.read_end);
    return {last.read_end, last.write_end};
}

void note_fork(pid_t child) {
    if (child == 0) return start_life();
    unread_pipe = made[0].forks == 0 ? made[0].read_end : -1;
    for (MadePipe& pipe : made) ++pipe.forks;
    ++forks_made;
    if (scout != 0) return;
    if (child_count == 0) ++statements_begun;
    last_loop_depth = loop_depth();
    present = {now(), child_count < kMostChildren};
    if (child_count < kMostChildren) children[child_count++] = child;
}

void note_pretended(pid_t child) {
    note_fork(child);
    if (child_count < kMostChildren) children[child_count++] = child;
}

void note_end(pid_t child) {
    for (int i = 0; i < child_count; ++i) {
        if (children[i] == child) children[i] = children[--child_count];
    }
}

pid_t some_child() {
    return child_count > 0 ? children[0] : 0;
}

bool is_first_read_from_child(int fd) {
    if (fd != unread_pipe) return false;
    unread_pipe = -1;
    return FileId::of(fd) == made[0].file;
}

Statement& statement() {
    return present;
}

/// A subshell for one turn of a loop ends with that turn, and its scout would only displace the loop's.
bool has_own_future() {
    const pid_t scouted = table->scouted_shell;
    if (scouted == getpid()) return true;
    if (is_born_in_loop) return loop_depth() > 0 && statements_begun > 2;
    return loop_depth() > 0 || (scouted == 0 && !is_substitution());
}

bool is_in_loop() {
    return is_born_in_loop || loop_depth() > 0;
}

uint64_t fork_key() {
    return key_at_birth;
}

bool enters_loop() {
    return child_count == 0 && last_loop_depth == 0 && loop_depth() > 0;
}

Wiring wiring() {
    const FileId input = FileId::of(STDIN_FILENO);
    const bool own_input = is_forked && input != input_at_birth;
    const bool passes_input = !own_input && (is_in_substitution || is_substitution());
    if (has_forked_others()) return {own_input, passes_input};
    const auto is = [](const MadePipe& pipe, FileId file, int forks) {
        return pipe.read_end >= 0 && pipe.file == file && pipe.forks == forks;
    };
    return {.own_input = own_input,
            .passes_input = passes_input,
            .sole_reader = own_input && (is(parents[0], input, 1) || is(parents[1], input, 1)),
            .sole_writer = is(parents[0], FileId::of(STDOUT_FILENO), 0)};
}

}  // namespace kq::hook
