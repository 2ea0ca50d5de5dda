#pragma once

#include <string>
#include <vector>

#include "reading/reading.hpp"

namespace kq::reading {

using Words = std::vector<std::string>;

Reading read(const Words& words);

/// "veto", or each part of the memory that is set: "head=1 totals ends sums=,4". Empty for no state at all.
std::string summary(const Reading& reading);

struct Case {
    std::string program;
    std::string summary;
};

/// Checks the reading of `prefix` followed by each case's program.
void expect_summaries(const Words& prefix, const std::vector<Case>& cases);

/// What the real command prints for `input`.
std::string output_of(const Words& words, const std::string& input);

/// An executable file that lasts as long as the object.
class ScriptFile {
public:
    explicit ScriptFile(const std::string& text, const std::string& name = "script");
    ScriptFile(const ScriptFile&) = delete;
    ScriptFile& operator=(const ScriptFile&) = delete;
    ~ScriptFile();

    const std::string& path() const { return path_; }

private:
    std::string folder_;
    std::string path_;
};

}  // namespace kq::reading
