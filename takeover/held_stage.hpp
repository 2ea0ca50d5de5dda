#pragma once

#include <optional>
#include <span>
#include <string>

#include "mpi-exec/cluster/cluster.hpp"
#include "shell/stand_in.hpp"
#include "synth/synthesizer.hpp"
#include "takeover/history.hpp"
#include "takeover/observer.hpp"
#include "takeover/snapshot.hpp"

namespace kq::takeover {

/// What all of a script's pipelines share.
struct Services {
    plan::Options planning;
    bool verifies = false;  ///< each job is checked by a serial run
    exec::Cluster& cluster;
    synth::Synthesizer& synthesizer;
    Observer& observer;
    History history{synthesizer};
    bool splits_compressors = false;
};

/// The pipeline around a stage.
struct Surroundings {
    std::string signature;           ///< tells it from other pipelines, and from itself on other files
    bool starts_from_files = false;  ///< its first stage names its input
    bool has_reader = false;         ///< another stage follows this one
    bool is_fed_by_files = false;    ///< all that this stage reads comes from files, through the stages before it
};

/// One stage of a pipeline that bash has handed over. Its process waits until it is released or finished.
struct HeldStage {
    shell::StandIn stand_in;
    StageRecord record;
    Surroundings around;
    synth::Inspection inspection;
    bool is_inspected = false;  ///< as a filter
    synth::FileGuess files;
    std::vector<split::StoredFile> gathered;  ///< its input files, if they are too many for its inspection to name
    std::optional<Snapshot> snapshot;         ///< of a filter
    std::string evidence;                     ///< for its law, if a plan has taken it
    std::optional<plan::Graph> graph;         ///< of the finished job that it was the first stage of

    bool is_filter() const { return is_inspected && !inspection.refusal; }
    bool may_divide() const { return files.naming && !files.refusal; }
    bool takes_files(combine::FileCall::Way way) const { return may_divide() && files.naming->call.way == way; }

    /// Whether it only hands its files to a decompressor, as in `cat *.gz | gunzip`.
    bool feeds_decoder(const HeldStage& next) const {
        return is_filter() && inspection.copies && !inspection.operands.empty() &&
               next.takes_files(combine::FileCall::Way::Content);
    }

    /// Has a serial run see the side files as they were when the stage began. Returns one for which that can't be done.
    std::string restore_side_files() {
        const Snapshot::Restored restored = snapshot ? snapshot->restore() : Snapshot::Restored{};
        if (!restored.argv.empty()) stand_in.replace_arguments(restored.argv);
        return restored.lost;
    }

    /// Lets it run as it is.
    void release(const Reason& reason) {
        record.reason = reason;
        restore_side_files();
        stand_in.release();
    }
};

/// Neighbours, each of which but the first reads only from the one before it.
using HeldStages = std::span<HeldStage>;

}  // namespace kq::takeover
