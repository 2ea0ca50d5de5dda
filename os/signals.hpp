#pragma once

namespace kq::os {

/// Notes the signal mask and the ignored signals that this process started with, and then ignores SIGPIPE and
/// SIGXFSZ, so that a failed write is an error to handle. Call it first in main(); later calls do nothing.
void prepare_signals();

/// Puts back what prepare_signals() noted. For a child between fork and exec.
void restore_signals();

}  // namespace kq::os
