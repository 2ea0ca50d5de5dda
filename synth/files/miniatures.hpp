#pragma once

#include <map>
#include <span>
#include <string>
#include <vector>

#include "reading/files.hpp"
#include "synth/files/naming.hpp"
#include "synth/prober.hpp"

/// Probes of a command that names its files. It is run as the script has it, and the sandbox shows it a few kilobytes
/// under each name.
namespace kq::synth {

/// What is shown under one name.
struct Miniature {
    std::string name;
    std::string content;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(name, content);
    }
};

using Miniatures = std::vector<Miniature>;

/// As split::miniature_of() makes them.
Miniatures miniatures_of(const std::string& directory, const std::vector<split::StoredFile>& files);

split::Format format_of(const std::string& directory, const split::StoredFile& file);

/// Runs one command on miniatures. A run that the sandbox stops throws Refusal.
class MiniatureRuns {
public:
    MiniatureRuns(const combine::FileCall& call, const os::Command& bare, ProbeLimit& limit)
        : call_(call), prober_({bare}, limit) {}

    /// Each is made once, and remembered. `padded`: kEmptyOperand follows the files.
    const ProbeRun& run(std::span<const Miniature> files, bool padded = false);
    ProbeRun run_afresh(std::span<const Miniature> files, bool padded, Wiring wiring);

    /// Whether a write to a pipe with no reader ends it quietly.
    bool dies_of_sigpipe(std::span<const Miniature> files);

    /// Whether it works if this content is behind a symbolic link.
    bool follows_link_to(const std::string& content);

    /// With the programs that the runs so far have started.
    reading::FileReading reading(std::span<const Miniature> files) const;

    const combine::FileCall& call() const { return call_; }
    Prober& prober() { return prober_; }

private:
    combine::FileCall call_;
    Prober prober_;
    std::map<std::string, ProbeRun> runs_;
};

}  // namespace kq::synth
