#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cli/settings.hpp"

namespace kq::cli {

struct Options {
    uint32_t jobs = 0;  ///< 0: automatic, as for the next three
    uint64_t piece_size = 0;
    uint64_t memory = 0;
    uint64_t keep_input = 0;
    uint64_t min_input = 1 << 20;
    std::string scratch;  ///< empty: $TMPDIR, or /tmp
    int optimize = 2;
    bool check = false;
    bool explain = false;
    bool verify = false;
    bool split_compressors = false;
    std::string report;
    std::string trace;
    std::optional<bool> progress;  ///< nothing: on a terminal only
    bool no_cache = false;
    double peer_timeout = 6;
    std::string shfmt;
    std::string log_level = "warn";

    std::vector<std::string> bash_arguments;
    std::string script;  ///< empty with -c
    std::string answer;  ///< not empty: the text of --help or --version, and there is nothing to run
};

/// `words` is argv without the program. Throws os::Error.
Options parse_options(std::vector<std::string> words, const std::vector<Setting>& settings);

}  // namespace kq::cli
