#include <gtest/gtest.h>

#include "launch/placement.hpp"

namespace kq::launch {
namespace {

using Launcher = Placement::Launcher;
using Words = std::vector<std::string>;

Words operator+(Words left, const Words& right) {
    left.insert(left.end(), right.begin(), right.end());
    return left;
}

Placement placed(const Words& environment) {
    return read_placement({.environment = environment});
}

Words for_script(const Words& environment) {
    return script_environment({.environment = environment}, placed(environment));
}

const Words batch{"SLURM_JOB_ID=7", "SLURM_NTASKS=6", "SLURM_CPUS_ON_NODE=8"};
const Words step =
    batch + Words{"SLURM_STEP_ID=2", "SLURM_STEP_NUM_TASKS=6", "SLURM_PROCID=3", "SLURM_LOCALID=1", "SLURM_GTIDS=2,3"};
const Words pmix{"PMIX_RANK=3", "PMIX_NAMESPACE=slurm.pmix.7.2", "PMIX_SERVER_URI4=x"};
const Words mpirun{"OMPI_COMM_WORLD_SIZE=4",  "OMPI_COMM_WORLD_RANK=1", "OMPI_COMM_WORLD_LOCAL_SIZE=2", "PMIX_RANK=1",
                   "OMPI_MCA_ess=^singleton", "OMPI_MCA_orte_hnp_uri=x"};
const Words hydra{"PMI_RANK=2", "PMI_SIZE=3", "MPI_LOCALNRANKS=3"};

TEST(Placement, TellsTheLaunchersApart) {
    EXPECT_EQ(placed({}).launcher, Launcher::None);
    EXPECT_EQ(placed(batch).launcher, Launcher::None);
    EXPECT_EQ(placed(step).launcher, Launcher::SrunPlain);
    EXPECT_EQ(placed(step + Words{"PMI_RANK=3", "PMI_SIZE=6"}).launcher, Launcher::SrunPlain);
    EXPECT_EQ(placed(step + pmix).launcher, Launcher::SrunPmix);
    EXPECT_EQ(placed(mpirun).launcher, Launcher::Mpirun);
    EXPECT_EQ(placed(step + mpirun).launcher, Launcher::Mpirun);
    EXPECT_EQ(placed({"PMIX_RANK=0"}).launcher, Launcher::OtherPmix);
    EXPECT_EQ(placed(step + hydra).launcher, Launcher::OtherPmi);
}

TEST(Placement, KnowsRankAndSize) {
    EXPECT_EQ(placed(batch).size, 1);
    EXPECT_EQ(placed(step).rank, 3);
    EXPECT_EQ(placed(step).size, 6);
    EXPECT_EQ(placed(step + mpirun).rank, 1);
    EXPECT_EQ(placed(step + mpirun).size, 4);
}

TEST(Placement, SallocsInteractiveStepIsNoLaunch) {
    EXPECT_EQ(placed(batch + Words{"SLURM_STEP_ID=4294967290", "SLURM_STEP_NUM_TASKS=6"}).launcher, Launcher::None);
}

TEST(Placement, PmixOfAnEnclosingStepIsIgnored) {
    EXPECT_EQ(placed(step + Words{"PMIX_RANK=0", "PMIX_NAMESPACE=slurm.pmix.7.12"}).launcher, Launcher::SrunPlain);
}

TEST(Placement, SlotsFollowTheCpusThatWereGiven) {
    EXPECT_EQ(slots_for(placed({}), 6, 64), 6);
    EXPECT_EQ(slots_for(placed(batch), 64, 64), 8);
    EXPECT_EQ(slots_for(placed(step), 64, 64), 4);
    EXPECT_EQ(slots_for(placed(step + Words{"SLURM_CPUS_PER_TASK=3"}), 64, 64), 3);
    EXPECT_EQ(slots_for(placed(step), 2, 64), 2);
    EXPECT_EQ(slots_for(placed(mpirun), 64, 64), 32);
    EXPECT_EQ(slots_for(placed(mpirun), 1, 1), 1);
}

TEST(ScriptEnvironment, KeepsTheUsersOwnVariables) {
    const Words own{"HOME=/h", "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_MCA_btl=tcp,self", "PMIX_MCA_gds=hash", "KQ_JOBS=2"};
    EXPECT_EQ(for_script(own + mpirun + Words{"KQ_RELAUNCHED_BY=7.2 6 ab"}), own);
    EXPECT_EQ(for_script(own + Words{"PMI_COLOUR=red"}), own + Words{"PMI_COLOUR=red"});
}

TEST(ScriptEnvironment, MakesANestedRunAlone) {
    for (const Words& outer : {step, step + pmix, mpirun, step + mpirun, hydra}) {
        EXPECT_EQ(placed(for_script(outer)).launcher, Launcher::None) << outer.back();
    }
}

}  // namespace
}  // namespace kq::launch
