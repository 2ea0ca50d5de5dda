#include "cli/settings.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <fstream>
#include <random>

#include "os/error.hpp"

namespace kq::cli {
namespace {

using namespace std::string_literals;
using Settings = std::vector<Setting>;

template <class Work>
std::string error_of(Work work) {
    try {
        work();
    } catch (const os::Error& error) {
        return error.what();
    }
    return "no error";
}

std::string refusal(const std::string& text) {
    return error_of([&] { parse_settings(text, "f"); });
}

TEST(Settings, ReadsNamesAndValues) {
    EXPECT_EQ(
        parse_settings("# site\n\n min-input = 4M # small\nscratch=\"/a #b\" # c\nshfmt = /x#y\nprogress = ON", "f"),
        (Settings{{"min-input", "4M", "f:3"},
                  {"scratch", "/a #b", "f:4"},
                  {"shfmt", "/x#y", "f:5"},
                  {"progress", "true", "f:6"}}));
}

TEST(Settings, ReadsAFileSavedOnWindows) {
    EXPECT_EQ(parse_settings("\xEF\xBB\xBFjobs = 2\r\n\r\nno-cache = no\r\n", "f"),
              (Settings{{"jobs", "2", "f:1"}, {"no-cache", "false", "f:3"}}));
}

TEST(Settings, AnErrorNamesTheLine) {
    EXPECT_EQ(refusal("\njobs 2"), "f:2: expected 'name = value'");
    EXPECT_EQ(refusal("jobs = # none"), "f:1: jobs has no value");
    EXPECT_EQ(refusal("progress = maybe"), "f:1: expected true or false");
    EXPECT_EQ(refusal("scratch = '/a"), "f:1: the quote is never closed");
    EXPECT_TRUE(refusal("job = 2").starts_with("f:1: unknown setting 'job'; the settings are jobs, min-input"));
    EXPECT_EQ(refusal("\xFF\xFEj\0o\0"s), "f: holds NUL bytes; if it is in UTF-16, save it as UTF-8");
}

TEST(Settings, AnyTextIsReadOrRefused) {
    const std::vector<std::string> parts{"jobs", "progress", "=", " ", "\n", "\r", "#", "\"", "'", "1", "\xEF\xBB\xBF"};
    std::mt19937 random(1);
    size_t read = 0;
    for (int round = 0; round < 20000; ++round) {
        std::string text = round % 2 == 0 ? "jobs=" : "";
        for (size_t count = random() % 8; count > 0; --count) text += parts[random() % parts.size()];
        const std::string error = error_of([&] { read += parse_settings(text, "f").size(); });
        ASSERT_TRUE(error == "no error" || error.starts_with("f:")) << text;
    }
    EXPECT_GT(read, 1000U);
}

class SiteSettings : public testing::Test {
protected:
    void SetUp() override {
        ASSERT_NE(mkdtemp(folder.data()), nullptr);
        mkdir((folder + "/kq-mpi").c_str(), 0700);
        setenv("XDG_CONFIG_HOME", folder.c_str(), 1);
    }

    void TearDown() override {
        for (const char* name : {"XDG_CONFIG_HOME", "KQ_CONFIG", "KQ_MIN_INPUT"}) unsetenv(name);
        for (const char* name : {"/kq-mpi/config", "/kq-mpi", "/job.conf", ""}) remove((folder + name).c_str());
    }

    static Setting find(const std::string& name) {
        for (const Setting& setting : site_settings()) {
            if (setting.name == name) return setting;
        }
        return {};
    }

    std::string folder = testing::TempDir() + "kq-settings-XXXXXX";
};

TEST_F(SiteSettings, LaterSourcesWin) {
    std::ofstream(folder + "/kq-mpi/config") << "jobs = 1\nmemory = 1M\nmin-input = 1K\n";
    std::ofstream(folder + "/job.conf") << "memory = 2M\nmin-input = 2K\n";
    setenv("KQ_CONFIG", (folder + "/job.conf").c_str(), 1);
    setenv("KQ_MIN_INPUT", "3K", 1);
    EXPECT_EQ(find("jobs"), (Setting{"jobs", "1", folder + "/kq-mpi/config:1"}));
    EXPECT_EQ(find("memory").value, "2M");
    EXPECT_EQ(find("min-input"), (Setting{"min-input", "3K", "KQ_MIN_INPUT"}));
}

TEST_F(SiteSettings, TheNamedFileMustBeAFile) {
    setenv("KQ_CONFIG", (folder + "/none").c_str(), 1);
    EXPECT_EQ(error_of(site_settings), "KQ_CONFIG: can't read " + folder + "/none: No such file or directory");
    setenv("KQ_CONFIG", folder.c_str(), 1);
    EXPECT_EQ(error_of(site_settings), folder + ": settings must be in a regular file of at most 1 MiB");
}

}  // namespace
}  // namespace kq::cli
