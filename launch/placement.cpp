#include "launch/placement.hpp"

#include <algorithm>
#include <charconv>
#include <initializer_list>
#include <optional>
#include <string_view>

namespace kq::launch {
namespace {

using Launcher = Placement::Launcher;

/// Slurm's special steps (batch, extern, interactive) have numbers that don't fit an int, and so read as nothing.
std::optional<int> number(const os::Command& self, std::string_view name) {
    const std::string text = self.variable(name).value_or("");
    int value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || value < 0) return std::nullopt;
    return value;
}

/// A step that was started from inside another inherits that one's PMIx variables.
bool step_has_pmix(const os::Command& self) {
    const std::string space = self.variable("PMIX_NAMESPACE").value_or("");
    const std::string step = "." + self.variable("SLURM_STEP_ID").value_or("");
    return self.variable("PMIX_RANK") && (!space.starts_with("slurm.pmix.") || space.ends_with(step));
}

Placement under_srun(const os::Command& self, int tasks) {
    const std::string local_tasks = self.variable("SLURM_GTIDS").value_or("");
    const int local_size = 1 + static_cast<int>(std::ranges::count(local_tasks, ','));
    const std::optional<int> node_cpus = number(self, "SLURM_CPUS_ON_NODE");
    return {.launcher = step_has_pmix(self) ? Launcher::SrunPmix : Launcher::SrunPlain,
            .rank = number(self, "SLURM_PROCID").value_or(0),
            .size = tasks,
            .local_rank = number(self, "SLURM_LOCALID").value_or(0),
            .local_size = local_size,
            .granted_cpus =
                number(self, "SLURM_CPUS_PER_TASK").value_or(node_cpus ? std::max(1, *node_cpus / local_size) : 0)};
}

bool starts_with_any(std::string_view entry, std::initializer_list<std::string_view> prefixes) {
    return std::ranges::any_of(prefixes, [&](std::string_view prefix) { return entry.starts_with(prefix); });
}

bool added_for_pmi(std::string_view entry) {
    return starts_with_any(entry, {"PMI_", "SLURM_PMIX_MAPPING_SERV=", "SLURM_PMIXP_"}) ||
           (entry.starts_with("PMIX_") && !entry.starts_with("PMIX_MCA_"));
}

bool added_by_mpirun(std::string_view entry) {
    return starts_with_any(entry, {"OMPI_APP_CTX_", "OMPI_ARGV=", "OMPI_COMMAND=", "OMPI_COMM_WORLD_",
                                   "OMPI_FILE_LOCATION=", "OMPI_FIRST_RANKS=", "OMPI_NUM_APP_CTX=",
                                   "OMPI_UNIVERSE_SIZE=", "OMPI_WORLD_", "PRTE_LAUNCHED="}) ||
           starts_with_any(entry, {"OMPI_MCA_ess", "OMPI_MCA_initial_wdir=", "OMPI_MCA_mpi_oversubscribe=",
                                   "OMPI_MCA_pmix=", "OMPI_MCA_shmem_RUNTIME_",
                                   "OMPI_MCA_num_procs=", "PMIX_MCA_mca_base_component_show_load_errors="}) ||
           starts_with_any(entry, {"HFI_NO_BACKTRACE=", "IPATH_NO_BACKTRACE="}) ||
           (entry.starts_with("OMPI_MCA_orte_") && !entry.starts_with("OMPI_MCA_orte_tmpdir_base="));
}

}  // namespace

Placement read_placement(const os::Command& self) {
    // mpirun comes first: inside an allocation, its ranks also carry the variables of its daemons' step.
    if (const auto size = number(self, "OMPI_COMM_WORLD_SIZE")) {
        return {.launcher = Launcher::Mpirun,
                .rank = number(self, "OMPI_COMM_WORLD_RANK").value_or(0),
                .size = *size,
                .local_rank = number(self, "OMPI_COMM_WORLD_LOCAL_RANK").value_or(0),
                .local_size = number(self, "OMPI_COMM_WORLD_LOCAL_SIZE").value_or(1)};
    }
    const auto tasks = number(self, "SLURM_STEP_NUM_TASKS");
    const bool hydra = self.variable("MPI_LOCALNRANKS").has_value();
    if (tasks && number(self, "SLURM_STEP_ID") && !hydra) return under_srun(self, *tasks);
    if (const auto rank = number(self, "PMIX_RANK")) return {.launcher = Launcher::OtherPmix, .rank = *rank, .size = 0};
    if (const auto rank = number(self, "PMI_RANK")) {
        return {.launcher = Launcher::OtherPmi, .rank = *rank, .size = number(self, "PMI_SIZE").value_or(0)};
    }
    return {.granted_cpus = number(self, "SLURM_CPUS_ON_NODE").value_or(0)};
}

int slots_for(const Placement& placement, int bound_cpus, int node_cpus) {
    const int share =
        placement.granted_cpus > 0 ? placement.granted_cpus : node_cpus / std::max(1, placement.local_size);
    return std::max(1, std::min(bound_cpus, share));
}

std::vector<std::string> script_environment(const os::Command& self, const Placement& placement) {
    std::vector<std::string> environment = self.environment;
    std::erase_if(environment, [&](std::string_view entry) {
        if (entry.starts_with(std::string(relaunch_variable) + "=")) return true;
        if (placement.launcher == Launcher::None) return false;
        // The script runs once, not as one task of many. A kq-mpi inside it tells so by the missing count.
        return entry.starts_with("SLURM_STEP_NUM_TASKS=") || added_for_pmi(entry) ||
               (placement.launcher == Launcher::Mpirun && added_by_mpirun(entry));
    });
    return environment;
}

}  // namespace kq::launch
