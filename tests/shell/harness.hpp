#pragma once

#include <gtest/gtest.h>

#include <mutex>
#include <string>
#include <vector>

#include "shell/script.hpp"

namespace kq::shell {

struct Result {
    std::string output;
    std::string errors;
    os::Status status;
};

/// Runs scripts in a fresh folder that holds `big` (20,000 numbers) and `small` (3 lines).
class ShellTest : public testing::Test {
protected:
    using Names = std::vector<std::string>;

    void SetUp() override;
    void TearDown() override;

    static void write(const std::string& path, const std::string& content);
    static void release_all(Pipeline& /*pipeline*/) {}
    static void run_as_children(Pipeline& pipeline);

    /// Saves `text` as script.sh and runs it.
    Result run(const std::string& text, const std::function<void(Pipeline&)>& handler = release_all);
    Result run_arguments(const Names& arguments, const std::function<void(Pipeline&)>& handler = release_all);
    Result run_plain_bash(const Names& arguments);

    /// The pipelines of the last run, as "cat|sort", sorted. A stage with an objection has a "!" after it.
    Names pipelines();

    ScriptOptions options;

private:
    void record(const Pipeline& pipeline);

    std::string folder_;
    std::mutex mutex_;
    Names seen_;
};

void wait_until_readable(int fd);

}  // namespace kq::shell
