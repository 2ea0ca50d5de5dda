#pragma once

#include <cstdint>

#include "os/file_identity.hpp"

/// What hosts that see one file may safely do with it. Each kernel has its own cache of a file's pages, and only a
/// *coherent* file system keeps those caches in step.
namespace kq::os {

/// The number by which statfs(2) names the type of the file's file system, or 0.
uint32_t file_system_of(int fd);

/// Whether the makers of that type of file system state that each client sees the others' writes at once.
bool is_coherent(uint32_t file_system);

/// Whether it is a known type that lives on one host.
bool is_local(uint32_t file_system);

/// Whether `fd`, opened here, gives the bytes that the process which took `theirs` reads.
bool reads_the_same(int fd, const FileIdentity& theirs);

/// Whether this process and the one which took `theirs` may write different ranges of `fd`'s file at the same time.
bool can_write_together(int fd, const FileIdentity& theirs, uint32_t their_file_system);

/// Throws the error that closing the file would give, and leaves it open. A network file system sends what was written
/// on at a close, and may only then find that the disk or the quota is full.
void check_close(int fd);

}  // namespace kq::os
