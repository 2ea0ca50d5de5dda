#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

namespace kq::os {

/// An argv or environment for execve. It points into `words`.
std::vector<char*> pointers(const std::vector<std::string>& words);

/// Starts a child that runs `become` in our memory, with all signals blocked, and returns once it has executed a
/// program or ended. Unlike fork, that copies no page tables. `flags` and `pidfd` are clone's.
pid_t start_child(int (*become)(void*), void* argument, int flags = 0, int* pidfd = nullptr);

/// Close every descriptor from `first` up, now or at the next exec. Safe between fork and exec.
void close_from(int first);
void close_on_exec_from(int first);

/// Whether close_from() takes one system call, as it does from Linux 5.9. Otherwise it opens /proc.
bool kernel_can_close_ranges();

}  // namespace kq::os
