#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "combine/guard.hpp"
#include "os/command.hpp"
#include "split/compressed/format.hpp"

namespace kq::combine {

/// How xargs takes the names of files from its stdin. Each run of its command gets one *batch* of them.
struct ListSyntax {
    char terminator = '\n';
    bool is_literal = false;     ///< else blanks and quotes have a meaning
    uint32_t batch = 0;          ///< the names in a batch, or 0 for as many as fit in its buffer
    uint32_t command_words = 0;  ///< at the end of its arguments

    /// The bytes that end a name.
    std::string separators() const;

    /// Whether xargs passes this name on as it is, and its command can't take it for an option.
    bool is_plain(std::string_view name) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(terminator, is_literal, batch, command_words);
    }
};

/// How a command is given some files.
struct FileCall {
    enum class Way : uint8_t {
        Operands,  ///< their names stand among its arguments
        List,      ///< their names are its stdin, as for xargs
        Content,   ///< their bytes are its stdin
    };

    Way way = Way::Operands;
    uint32_t operands_at = 0;  ///< the place in argv
    ListSyntax list;

    /// `bare` is the command without any files.
    os::Command command_for(os::Command bare, const std::vector<std::string>& names) const;

    /// Empty unless the way is List.
    std::string list_of(const std::vector<std::string>& names) const;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(way, operands_at, list);
    }
};

/// A second operand that holds nothing.
inline constexpr const char* kEmptyOperand = "/dev/null";

/// How a command's result follows from runs on *parts* of its input: groups of its files, or ranges of one file.
/// Their outputs are concatenated.
struct FileLaw {
    /// Which files may be run by themselves. `grep` names its files only if it has two.
    enum class Groups : uint8_t {
        Any,
        Padded,   ///< any, if a single file is followed by kEmptyOperand
        Several,  ///< two or more
        Batches,  ///< whole batches of xargs
    };

    FileCall call;
    Groups groups = Groups::Any;
    /// A status other than 0 that a part may end with. One run on several files has it only if each of them does.
    int nothing_status = 0;
    bool needs_newline = false;  ///< it holds only for files that end in a newline
    bool follows_links = true;   ///< a symbolic link is as good as its file
    bool dies_of_sigpipe = true;
    bool audits_seams = false;   ///< only probes speak for it, so it is checked again wherever two groups meet
    bool cuts_at_lines = false;  ///< it also holds for runs of a file's lines that pass `guard`, under the file's name
    Guard guard;
    /// It prints just the text that a file of this format holds, so such a file may be cut.
    split::Format decodes = split::Format::Other;
    bool inflates = false;  ///< what it prints for any gzip file is what the library gives
    std::string suffix;     ///< of the names for which those two were shown

    /// Whether its result shows where xargs ends a batch.
    bool shows_batches() const { return groups != Groups::Any || nothing_status != 0; }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(call, groups, nothing_status, needs_newline, follows_links, dies_of_sigpipe, audits_seams,
                cuts_at_lines, guard, decodes, inflates, suffix);
    }
};

/// From the last dot of a file's own name on. Empty if there is none, or if a number follows it, as in access.log.3.
std::string suffix_of(const std::string& name);

}  // namespace kq::combine
