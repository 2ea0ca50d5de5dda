#include "takeover/handover.hpp"

#include "mpi-exec/ops/list.hpp"
#include "tests/shell/harness.hpp"

/// Real bash and real commands on one rank, with an observer that keeps the values that it is told.
namespace kq::takeover {
namespace {

class Handover : public shell::ShellTest, private Observer {
protected:
    /// Expects bash's output and status, unless there is a dead end.
    void run_script(const std::string& text) {
        const shell::Result ours =
            run(text, [this](shell::Pipeline& pipeline) { hand_over(services, std::move(pipeline)); });
        if (dead_end) return;
        const shell::Result theirs = run_plain_bash({"script.sh"});
        EXPECT_TRUE(ours.output == theirs.output) << ours.output.substr(0, 99);
        EXPECT_EQ(ours.errors, theirs.errors);
        EXPECT_EQ(ours.status, theirs.status);
    }

    /// The record of a pipeline that starts with this command.
    PipelineRecord record_of(const std::string& command) const { return records.at(command); }

    exec::Rank rank{exec::lone_transport(), {.slots = 2}, exec::perform_task};
    exec::Cluster cluster{rank};
    synth::Synthesizer synthesizer{{.threads = 2}};
    Services services{{.min_input = 0, .piece_size = 10000, .slots = 2}, false, cluster, synthesizer, *this};
    std::map<std::string, PipelineRecord> records;
    std::optional<RedoCause> redo;
    std::optional<DeadEnd> dead_end;

private:
    void pipeline_ended(PipelineRecord pipeline) override {
        const os::Lock lock(mutex_);
        records[pipeline.stages[0].argv[0]] = pipeline;
    }
    exec::Job::Recorder recorder() override { return {}; }
    std::shared_ptr<void> job_started(std::function<JobProgress()> /*look*/) override { return nullptr; }
    void output_begins() override {}
    void redo_begins(const RedoCause& cause) override { redo = cause; }
    void reached(const DeadEnd& end) override { dead_end = end; }
    void failed(const std::exception& error) override { ADD_FAILURE() << error.what(); }

    os::Mutex mutex_;
};

/// Makes a file with a line past the sample that `factor` fails on.
const std::string kMakesOddFile = "{ cat big; echo oops; cat big; } >odd\n";

TEST_F(Handover, RunsTheStagesThatHaveALawAsOneJobAndReleasesTheOthers) {
    run_script("rev <big | sort | cksum");
    const PipelineRecord record = record_of("rev");
    ASSERT_EQ(record.stages.size(), 3);
    EXPECT_EQ(record.stages[0].combiner, "concat");
    EXPECT_EQ(record.stages[1].combiner, "merge");
    EXPECT_GT(record.stages[1].totals.pieces, 2);
    EXPECT_TRUE(record.stages[2].reason.is(NoLaw::NoCombiner));
    ASSERT_EQ(record.graphs.size(), 1);
    EXPECT_EQ(record.graphs[0].first_stage, 0);
}

TEST_F(Handover, LeavesAFileOnStdinAtItsEnd) {
    run_script("{ rev >out; wc -c; } <big; cksum out");
    EXPECT_TRUE(record_of("rev").stages[0].parallel);
}

TEST_F(Handover, RedoesAJobSeriallyWhenAPieceFails) {
    run_script(kMakesOddFile + "factor <odd | rev >out; echo ${PIPESTATUS[@]}; cksum out");
    EXPECT_EQ(redo.value_or(RedoCause{}).command, "factor");
    const std::vector<StageRecord> stages = record_of("factor").stages;
    EXPECT_EQ(stages.at(0).reason, Reason(Fault::Status, "1"));
    EXPECT_EQ(stages.at(0).redone_for, "");
    EXPECT_EQ(stages.at(1).redone_for, "factor");
    EXPECT_FALSE(stages.at(1).parallel);
}

TEST_F(Handover, IsAtADeadEndWhenAStreamThatWasNotKeptMustBeRedone) {
    services.planning.keep_input = 1;
    run_script(kMakesOddFile + "dd if=odd bs=1M status=none | factor >out");
    ASSERT_TRUE(dead_end);
    EXPECT_EQ(dead_end.value_or(DeadEnd{}).kind, DeadEnd::Kind::StreamNotKept);
    EXPECT_EQ(dead_end.value_or(DeadEnd{}).cause.line, 2);
}

TEST_F(Handover, VerifyingRunsTheStagesAgainAndWritesOnce) {
    services.verifies = true;
    run_script("rev <big | sort");
    EXPECT_FALSE(dead_end);
    EXPECT_TRUE(record_of("rev").stages.at(1).parallel);
}

}  // namespace
}  // namespace kq::takeover
