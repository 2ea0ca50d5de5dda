#pragma once

#include <sys/types.h>

#include <string>
#include <vector>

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
    explicit Chore(int entry) : entry_(entry) {}
    int entry_ = -1;
};

/// Kills these processes and their descendants, so that none can act on the end of another. Parents must come first.
void kill_trees(std::vector<pid_t> family);

}  // namespace kq::os
