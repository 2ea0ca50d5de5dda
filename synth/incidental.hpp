#pragma once

#include <algorithm>
#include <initializer_list>
#include <string_view>

namespace kq::synth {

/// Whether NAME=VALUE only describes the session, the job or the node that a command runs in.
inline bool is_incidental(std::string_view entry) {
    const auto starts_with_any = [&](std::initializer_list<std::string_view> prefixes) {
        return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return entry.starts_with(prefix); });
    };
    const bool of_the_shell = starts_with_any({"_=", "PWD=", "OLDPWD=", "SHLVL=", "KQ_"});
    const bool of_the_session =
        starts_with_any({"DISPLAY=", "WINDOWID=", "XAUTHORITY=", "STY=", "TMUX", "SSH_", "XDG_", "DBUS_",
                         "GPG_TTY=", "INVOCATION_ID=", "JOURNAL_STREAM=", "SYSTEMD_EXEC_PID=", "VSCODE_"});
    const bool of_a_ticket = starts_with_any({"KRB5CCNAME=", "X509_USER_PROXY=", "BEARER_TOKEN_FILE="});
    const bool of_the_node = starts_with_any({"HOSTNAME=", "HOST=", "TMPDIR=", "TMP=", "TEMP=", "CUDA_VISIBLE_DEVICES=",
                                              "ROCR_VISIBLE_DEVICES=", "GPU_DEVICE_ORDINAL=", "ZE_AFFINITY_MASK="});
    const bool of_a_scheduler =
        starts_with_any({"SLURM", "SRUN_", "SBATCH_", "SALLOC_", "PBS_", "LSB_", "LS_JOBPID=", "SGE_",
                         "JOB_ID=", "JOB_SCRIPT=", "PE_HOSTFILE=", "FLUX_"});
    const bool of_a_launcher = starts_with_any({"OMPI_", "PRTE_", "PMIX_", "PMI_"});
    return of_the_shell || of_the_session || of_a_ticket || of_the_node || of_a_scheduler || of_a_launcher;
}

}  // namespace kq::synth
