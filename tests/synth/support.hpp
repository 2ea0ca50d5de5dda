#pragma once

#include <gtest/gtest.h>

#include "cli/words.hpp"
#include "synth/synthesizer.hpp"
#include "tests/temporary_folder.hpp"

namespace kq::synth {

using Words = std::vector<std::string>;

class SynthTest : public ::testing::Test {
protected:
    os::Command command(Words words) const {
        const os::Command shell{.environment = {"PATH=/usr/local/bin:/usr/bin:/bin", "LANG=C.UTF-8"},
                                .directory = folder.path()};
        return shell.sibling(std::move(words));
    }

    combine::Law law_of(Words words, std::string_view sample = "") {
        const Verdict verdict = synthesizer.synthesize(command(std::move(words)), sample);
        if (!verdict.law) throw std::runtime_error(cli::words_for(verdict.reason));
        return *verdict.law;
    }

    testing::TemporaryFolder folder;
    Synthesizer synthesizer{{.threads = 2}};
};

}  // namespace kq::synth
