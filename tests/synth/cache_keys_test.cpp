#include <gtest/gtest.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <filesystem>
#include <thread>

#include "synth/cache.hpp"
#include "tests/temporary_folder.hpp"

namespace kq::synth {
namespace {

/// A program and a library that are too large to be read on each run. Each Cache stands for a run of its own.
class CacheKeys : public ::testing::Test {
protected:
    CacheKeys() {
        folder.write("program", content('a'));
        folder.write("library", content('a'));
    }

    static std::string content(char middle) { return std::string(200'000, '\0') + middle + std::string(200'000, '\0'); }

    void store() const {
        Cache cache(folder / "cache");
        cache.store(cache.identity(filter), filter, {"law", {filter.program, folder / "library"}});
    }

    bool is_found() const {
        Cache cache(folder / "cache");
        return cache.find(cache.identity(filter), filter).has_value();
    }

    void synthesize() const {
        while (!os::FileStatus::at(folder / "library")->identity.is_settled()) {
            std::this_thread::sleep_for(std::chrono::milliseconds(100));
        }
    }

    /// As a package manager might: in place, and with the old size and time of modification.
    void overwrite(const std::string& name, char middle) const {
        const auto modified = std::filesystem::last_write_time(folder / name);
        std::filesystem::last_write_time(folder.write(name, content(middle)), modified);
    }

    testing::TemporaryFolder folder;
    os::Command filter{.program = folder / "program", .argv = {"program"}, .directory = folder / "work"};
};

TEST_F(CacheKeys, CopiesWithOtherInodesAndTimesShareAnEntry) {
    store();
    for (const char* name : {"program", "library"}) {
        std::filesystem::rename(folder.write("copy", content('a')), folder / name);
    }
    EXPECT_TRUE(is_found());
}

TEST_F(CacheKeys, AFileThatChangesAtOnceVoidsAnEntry) {
    for (const char* name : {"program", "library"}) {
        store();
        overwrite(name, 'b');
        EXPECT_FALSE(is_found()) << name;
    }
    store();
    ASSERT_EQ(chmod((folder / "library").c_str(), 0600), 0);
    EXPECT_FALSE(is_found());
}

TEST_F(CacheKeys, ALinkToAnotherInstallationVoidsAnEntry) {
    filter.program = folder / "current";
    std::filesystem::create_symlink("program", filter.program);
    store();
    ASSERT_TRUE(is_found());
    std::filesystem::remove(filter.program);
    std::filesystem::create_symlink(folder.write("same program", content('a')), filter.program);
    EXPECT_FALSE(is_found());
}

TEST_F(CacheKeys, ALaterRunReadsNoFileUntilItChanges) {
    synthesize();
    store();
    const os::Fd opens(inotify_init1(IN_NONBLOCK | IN_CLOEXEC));
    for (const char* name : {"program", "library"}) {
        ASSERT_GE(inotify_add_watch(opens.get(), (folder / name).c_str(), IN_OPEN), 0);
    }
    EXPECT_TRUE(is_found());
    std::array<char, 1024> events{};
    EXPECT_EQ(read(opens.get(), events.data(), events.size()), -1);

    overwrite("library", 'b');
    EXPECT_FALSE(is_found());
    overwrite("library", 'a');
    EXPECT_TRUE(is_found());
    overwrite("program", 'b');
    EXPECT_FALSE(is_found());
}

TEST_F(CacheKeys, AJobsOwnVariablesCountOnlyIfTheCommandNamesThem) {
    for (const char* name : {"KRB5CCNAME", "X509_USER_PROXY", "CUDA_VISIBLE_DEVICES", "JOB_ID"}) {
        filter.argv = {"program"};
        store();
        filter.set_variable(name, "one");
        EXPECT_TRUE(is_found()) << name;
        filter.argv.push_back(std::string("print $") + name);
        store();
        filter.set_variable(name, "another");
        EXPECT_FALSE(is_found()) << name;
    }
}

}  // namespace
}  // namespace kq::synth
