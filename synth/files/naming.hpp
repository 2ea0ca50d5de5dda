#pragma once

#include <optional>
#include <string>
#include <vector>

#include "combine/file_law.hpp"
#include "reason/reason.hpp"
#include "split/stored_file.hpp"

/// Which files a command is given, going by its words. Nothing is run, and none of them is opened.
namespace kq::synth {

struct FileNaming {
    combine::FileCall call;
    os::Command bare;                      ///< the command without them
    std::vector<split::StoredFile> files;  ///< its operands, if the way is Operands
    bool may_decode = false;

    /// The same with its first file as a side file, if that may be one.
    std::optional<FileNaming> without_first_file() const;
};

struct FileGuess {
    std::optional<FileNaming> naming;
    Reason refusal;                 ///< why its files can't be run apart; nothing if it has too few to ask
    bool trust_would_help = false;  ///< the refusal is a veto that `# kq: trust` lifts
    /// If all of its files may be taken as one stream, however they are named and begin.
    bool ignores_names = false;
    bool may_encode = false;
};

/// The naming is set whenever there are several files, a list of them, or a decompressor.
FileGuess guess_files(const os::Command& command);

/// If the command is xargs, how it reads its list.
std::optional<combine::ListSyntax> list_syntax_of(const os::Command& command);

}  // namespace kq::synth
