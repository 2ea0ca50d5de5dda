#pragma once

#include <string_view>

#include "synth/prober.hpp"
#include "synth/synthesizer.hpp"

/// The two searches for a law, each from a command to a verdict. Neither uses the cache.
namespace kq::synth {

/// A verdict, with what decides how long it is kept and what may be tried next.
struct Judgement {
    Account account;
    Refusal refusal;
    bool provisional = false;  ///< the law has met no real input, so it serves only for this sample
};

/// The paper's search, on invented lines. The law of a program that isn't read must then hold on the sample's too.
Judgement judge_on_lines(const os::Command& filter, std::string_view sample, const Options& options, ProbeLimit& limit,
                         bool with_example);

/// The search on the sample's records, where the first has left that `prospect`.
Judgement judge_on_records(const os::Command& filter, std::string_view sample, Prospect prospect, ProbeLimit& limit);

}  // namespace kq::synth
