#include "tests/shell/harness.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>

#include "os/signals.hpp"
#include "shell/spawn.hpp"

namespace kq::shell {
namespace {

std::string content_of(const os::Fd& file) {
    return os::read_extent({file.get(), 0, os::file_size(file.get())});
}

/// For appending: writers to a memory file that share an offset can overwrite each other.
os::Fd capture() {
    os::Fd file = os::memory_file();
    fcntl(file.get(), F_SETFL, O_APPEND);
    return file;
}

}  // namespace

void wait_until_readable(int fd) {
    pollfd watched{fd, POLLIN, 0};
    ASSERT_EQ(poll(&watched, 1, 60'000), 1);
}

void ShellTest::SetUp() {
    os::prepare_signals();
    folder_ = testing::TempDir() + "kq-shell-XXXXXX";
    ASSERT_NE(mkdtemp(folder_.data()), nullptr);
    ASSERT_EQ(chdir(folder_.c_str()), 0);
    std::string numbers;
    for (int i = 1; i <= 20'000; ++i) numbers += std::to_string(i) + "\n";
    write("big", numbers);
    write("small", "b\na\nc\n");
    options.environment = {"PATH=/usr/bin:/bin", "LC_ALL=C"};
    options.input = open("/dev/null", O_RDONLY | O_CLOEXEC);
}

void ShellTest::TearDown() {
    close(options.input);
    ASSERT_EQ(chdir("/"), 0);
    EXPECT_TRUE(reap(spawn({.program = "/bin/rm", .argv = {"rm", "-rf", folder_}, .standard = {0, 1, 2}})).ok());
}

void ShellTest::write(const std::string& path, const std::string& content) {
    os::write_all(os::Fd(open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0755)).get(), content);
}

void ShellTest::run_as_children(Pipeline& pipeline) {
    for (StandIn& stage : pipeline) stage.run_child({}, {});
    for (StandIn& stage : pipeline) stage.finish(stage.wait());
}

Result ShellTest::run(const std::string& text, const std::function<void(Pipeline&)>& handler) {
    write("script.sh", text);
    return run_arguments({"script.sh"}, handler);
}

Result ShellTest::run_arguments(const Names& arguments, const std::function<void(Pipeline&)>& handler) {
    const os::Fd output = capture();
    const os::Fd errors = capture();
    ScriptOptions chosen = options;
    chosen.arguments = arguments;
    chosen.output = output.get();
    chosen.errors = errors.get();
    seen_.clear();
    Script script(chosen, [&](Pipeline pipeline) {
        record(pipeline);
        handler(pipeline);
    });
    const os::Status status = script.wait();
    return {content_of(output), content_of(errors), status};
}

Result ShellTest::run_plain_bash(const Names& arguments) {
    const os::Fd output = capture();
    const os::Fd errors = capture();
    Names argv{"bash"};
    argv.insert(argv.end(), arguments.begin(), arguments.end());
    const os::Status status = reap(spawn({.program = os::local_command({"bash"}).program,
                                          .argv = argv,
                                          .environment = options.environment,
                                          .standard = {options.input, output.get(), errors.get()}}));
    return {content_of(output), content_of(errors), status};
}

void ShellTest::record(const Pipeline& pipeline) {
    std::string names;
    for (const StandIn& stage : pipeline) {
        names += (names.empty() ? "" : "|") + stage.command().argv[0] + (stage.objection() ? "!" : "");
    }
    const std::lock_guard lock(mutex_);
    seen_.push_back(names);
}

ShellTest::Names ShellTest::pipelines() {
    std::ranges::sort(seen_);
    return seen_;
}

}  // namespace kq::shell
