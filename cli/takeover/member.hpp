#pragma once

#include <functional>
#include <span>
#include <string>

#include "cli/journal.hpp"
#include "cli/options.hpp"
#include "cli/progress.hpp"
#include "cli/words.hpp"
#include "mpi-exec/cluster.hpp"
#include "mpi-exec/side_files.hpp"
#include "shell/stand_in.hpp"
#include "synth/synthesizer.hpp"

namespace kq::cli {

/// What all of a script's pipelines share.
struct Services {
    const Options& options;
    plan::Options planning;
    exec::Cluster& cluster;
    synth::Synthesizer& synthesizer;
    Journal& journal;
    Progress& progress;
    /// Kills the script. kq-mpi then ends with this message, if it is the first, and status 125.
    std::function<void(const std::string&)> fail;
};

/// The pipeline around a stage.
struct Surroundings {
    std::string mark;                ///< tells it from other pipelines, and from itself on other files
    bool starts_from_files = false;  ///< its first stage names its input
    bool has_reader = false;         ///< another stage follows this one
};

/// One stage of a pipeline that bash has handed over.
struct Member {
    shell::StandIn stand_in;
    StageRecord record;
    Surroundings around;
    synth::Inspection inspection;
    std::optional<exec::Snapshot> snapshot;  ///< of a filter

    /// Has a serial run see the side files as they were when the stage began. Returns one for which that can't be done.
    std::string restore_side_files() {
        const exec::Snapshot::Restored restored = snapshot ? snapshot->restore() : exec::Snapshot::Restored{};
        if (!restored.argv.empty()) stand_in.replace_arguments(restored.argv);
        return restored.lost;
    }

    /// Lets it run as it is.
    void release(const Reason& reason, os::Fd input = {}) {
        record.reason = words_for(reason);
        restore_side_files();
        stand_in.release(std::move(input));
    }
};

/// Neighbours, each of which but the first reads only from the one before it.
using Members = std::span<Member>;

}  // namespace kq::cli
