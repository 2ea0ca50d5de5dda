#include <gtest/gtest.h>

#include "launch/timing.hpp"

namespace kq::launch::timing {
namespace {

TEST(LaunchTiming, BystandersOutwaitAStarterWhoseStartsAllHang) {
    for (const int tasks : {2, 57, 58, 1000, 100000}) {
        milliseconds hanging{};
        for (int timeouts = 0; timeouts < timeouts_in_all; ++timeouts) hanging += attempt_limit(tasks, timeouts);
        EXPECT_GT(starter_patience(tasks), hanging) << tasks;
        EXPECT_GT(bystander_patience(tasks), starter_patience(tasks) + scancel_limit) << tasks;
    }
}

}  // namespace
}  // namespace kq::launch::timing
