#pragma once

#include "combine/plain_locale.hpp"

namespace kq::synth {

class Experimenter;

/// The parts that the reading and the locale itself allow, if the command prints the same without them.
combine::PlainLocale probe_plain_locale(Experimenter& experimenter);

}  // namespace kq::synth
