#include "os/spawn.hpp"

#include <fcntl.h>
#include <gtest/gtest.h>
#include <sys/resource.h>
#include <unistd.h>

namespace kq::os {
namespace {

/// Opens many descriptors from 10 up, and the highest that the limit allows, which it returns.
int open_far_apart() {
    rlimit limit{};
    getrlimit(RLIMIT_NOFILE, &limit);
    for (int fd = 10; fd < 500; ++fd) dup2(STDERR_FILENO, fd);
    return dup2(STDERR_FILENO, static_cast<int>(std::min<rlim_t>(limit.rlim_cur, 20'000) - 1));
}

/// Ends the process with 0 if `change` gives all descriptors from 11 up these `flags`, and spares number 10.
[[noreturn]] void check_descriptors(void (*change)(int), int flags) {
    const int highest = open_far_apart();
    change(11);
    bool right = fcntl(10, F_GETFD) == 0 && highest > 0 && fcntl(highest, F_GETFD) == flags;
    for (int fd = 11; fd < 500; ++fd) right = right && fcntl(fd, F_GETFD) == flags;
    _exit(right ? 0 : 1);
}

TEST(Descriptors, AreClosedHoweverFarApart) {
    EXPECT_EXIT(check_descriptors(close_from, -1), ::testing::ExitedWithCode(0), "");
    EXPECT_EXIT(check_descriptors(close_on_exec_from, FD_CLOEXEC), ::testing::ExitedWithCode(0), "");
}

}  // namespace
}  // namespace kq::os
