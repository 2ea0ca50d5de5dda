#pragma once

#include <sys/types.h>

#include <string>

namespace kq::os {

/// Forks the process that cleans up after this one, even after `kill -9`. Call it once, before any thread starts.
/// Without it, a Chore does nothing.
void start_janitor();
bool has_janitor();

/// Something that the janitor does if this process dies while the object lives.
class Chore {
public:
    static Chore kill_group(pid_t group);
    static Chore kill_tree(pid_t root);  ///< the process and its descendants
    static Chore remove_file(const std::string& path);

    Chore() = default;
    Chore(Chore&& other) noexcept;
    Chore& operator=(Chore&& other) noexcept;
    ~Chore();

private:
    explicit Chore(int slot) : slot_(slot) {}
    int slot_ = -1;
};

/// Kills a process and its descendants at once.
void kill_tree(pid_t root);

}  // namespace kq::os
