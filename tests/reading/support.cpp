#include "tests/reading/support.hpp"

#include <gtest/gtest.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>

#include "os/sandbox.hpp"

namespace kq::reading {

Reading read(const Words& words) {
    return read_command(os::local_command(words), {});
}

std::string summary(const Reading& reading) {
    if (!reading.veto.empty()) return "veto";
    const Memory& memory = reading.memory;
    std::string text;
    const auto add = [&](bool set, const std::string& word) {
        if (set) text += (text.empty() ? "" : " ") + word;
    };
    add(memory.head_lines > 0, "head=" + std::to_string(memory.head_lines));
    add(memory.before_lines > 0, "before=" + std::to_string(memory.before_lines));
    add(memory.period > 1, "period=" + std::to_string(memory.period));
    add(memory.numbers_lines, "numbers");
    add(memory.totals, "totals");
    add(memory.extremes, "extremes");
    add(memory.seen_set, "seen");
    add(memory.hash_order, "hash");
    add(memory.acts_at_ends, "ends");
    add(memory.pads_numbers, "pads");
    add(memory.narrowest_field != UINT64_MAX, "field=" + std::to_string(memory.narrowest_field));
    const std::string separator(reading.summed.separator == 0 ? 0 : 1, reading.summed.separator);
    for (uint32_t field : reading.summed.fields) add(true, "sums=" + separator + std::to_string(field));
    for (uint64_t threshold : reading.thresholds) add(true, "threshold=" + std::to_string(threshold));
    return text;
}

void expect_summaries(const Words& prefix, const std::vector<Case>& cases) {
    for (const Case& one : cases) {
        Words words = prefix;
        words.push_back(one.program);
        const Reading reading = read(words);
        EXPECT_EQ(summary(reading), one.summary) << os::display(words) << ": " << reading.veto;
    }
}

std::string output_of(const Words& words, const std::string& input) {
    const os::Fd in = os::memory_file(input);
    const os::Fd out = os::memory_file();
    os::run_confined(os::local_command(words), {.feed = {{in.get(), 0, input.size()}}, .output = out.get()});
    return os::read_extent({out.get(), 0, os::file_size(out.get())});
}

ScriptFile::ScriptFile(const std::string& text, const std::string& name) : folder_(testing::TempDir() + "kq-XXXXXX") {
    EXPECT_NE(mkdtemp(folder_.data()), nullptr);
    path_ = folder_ + "/" + name;
    std::ofstream(path_) << text;
    chmod(path_.c_str(), 0700);
}

ScriptFile::~ScriptFile() {
    unlink(path_.c_str());
    rmdir(folder_.c_str());
}

}  // namespace kq::reading
