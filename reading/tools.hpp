#pragma once

#include <string>

#include "os/command.hpp"
#include "reading/findings.hpp"

/// Readers for programs whose text we can't read, so that only their arguments speak. known_commands.cpp says which
/// program gets which.
namespace kq::reading {

void read_bcftools(const os::Command& command, Findings& findings);
void read_cat(const os::Command& command, Findings& findings);
void read_col(const os::Command& command, Findings& findings);
void read_columns(const os::Command& command, Findings& findings);
void read_cut(const os::Command& command, Findings& findings);
void read_egrep(const os::Command& command, Findings& findings);
void read_fgrep(const os::Command& command, Findings& findings);
void read_fmt(const os::Command& command, Findings& findings);
void read_grep(const os::Command& command, Findings& findings);
void read_head_or_tail(const os::Command& command, Findings& findings);
void read_iconv(const os::Command& command, Findings& findings);
void read_jq(const os::Command& command, Findings& findings);
void read_miller(const os::Command& command, Findings& findings);
void read_nl(const os::Command& command, Findings& findings);
void read_paste(const os::Command& command, Findings& findings);
void read_ripgrep(const os::Command& command, Findings& findings);
void read_sort(const os::Command& command, Findings& findings);
void read_tac(const os::Command& command, Findings& findings);
void read_tr(const os::Command& command, Findings& findings);
void read_uniq(const os::Command& command, Findings& findings);

/// For an argument whose state may lie still until a rare record comes, and so escape probes and audits.
void doubt_rare_state(const std::string& word, Findings& findings);

}  // namespace kq::reading
