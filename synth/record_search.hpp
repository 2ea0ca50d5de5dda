#pragma once

#include <string_view>

#include "synth/experimenter.hpp"

/// Laws from the real input, for programs that aren't read.
namespace kq::synth {

struct RecordLaw {
    combine::Law law;
    size_t reach = 0;  ///< the records of the longest probe
};

/// Looks for seams and a head with which the command's outputs concatenate, or are numbers that can be joined.
/// `lines_refuted`: other probes have shown that it can't be cut at any line, so a sample on which it can is no
/// evidence. Throws Refusal if there is no law.
RecordLaw search_records(Prober& prober, std::string_view sample, bool lines_refuted);

/// Where the law's head must print, the law with a head that is long enough for that on this input, if one is found.
combine::Law with_printing_head(Prober& prober, combine::Law law, std::string_view sample);

/// Tests a law that was found on invented lines against real ones. Returns false if the sample is too small to show
/// anything, and throws Refusal if it shows the law to be wrong.
bool confirm_on_records(Experimenter& experimenter, const combine::Law& law, std::string_view sample);

}  // namespace kq::synth
