#pragma once

#include "mpi-exec/ops/divide/part.hpp"
#include "split/compressed/bzip2.hpp"
#include "split/compressed/guesses.hpp"

namespace kq::exec {

/// Runs the stage on a group of whole files, or on some members of one.
struct FilesTask : PartTask {
    static constexpr const char* kName = "files";
    using Result = PartText;

    struct File {
        std::string name;
        Piece content;

        template <class Archive>
        void serialize(Archive& archive) {
            archive(name, content);
        }
    };

    std::vector<File> files;
    std::optional<File> before;  ///< the last file of the group in front, if the seam is to be audited
    bool are_whole = false;
    bool padded = false;
    bool inflates = false;       ///< the library is tried first
    bool must_end_line = false;  ///< each of its files must end in a newline
    /// Not empty: members with this text follow the last file. They show that it ended where a member does, since a
    /// decoder passes over some bytes at the very end of its input.
    std::string sentinel;
    std::string sentinel_members;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        PartTask::serialize(archive);
        archive(files, before, are_whole, padded, inflates, must_end_line, sentinel, sentinel_members);
    }
};

/// Runs the stage on the lines of a file that start in [from, until), and audits the seam in front of them.
struct LinesTask : PartTask {
    static constexpr const char* kName = "lines";
    using Result = PartText;

    FilesTask::File file;
    uint64_t from = 0;
    uint64_t until = 0;
    bool padded = false;
    bool must_end_line = false;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        PartTask::serialize(archive);
        archive(file, from, until, padded, must_end_line);
    }
};

/// Runs the stage on the bzip2 blocks that start in the first `size` bytes of what is left of a file.
struct Bzip2Task : PartTask {
    static constexpr const char* kName = "bzip2";

    struct Result {
        PartText text;
        std::vector<split::Bzip2Mark> marks;

        template <class Archive>
        void serialize(Archive& archive) {
            archive(text, marks);
        }
    };

    FilesTask::File rest;
    uint64_t size = 0;
    char level = '9';

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        PartTask::serialize(archive);
        archive(rest, size, level);
    }
};

/// Inflates a range of a gzip file with the library.
struct InflateTask : PartTask {
    static constexpr const char* kName = "inflate";

    struct Result {
        PartText text;
        std::optional<split::RangeSums> sums;  ///< nothing: it couldn't be inflated
        std::string first_window;              ///< deflated, if it was given as it is
        std::string last_window;               ///< if that was asked for

        template <class Archive>
        void serialize(Archive& archive) {
            archive(text, sums, first_window, last_window);
        }
    };

    Piece bytes;
    split::RangeEnds ends;
    std::string window;
    bool window_is_deflated = false;
    bool gives_last_window = false;

    Result perform(Slot& slot) const;

    template <class Archive>
    void serialize(Archive& archive) {
        PartTask::serialize(archive);
        archive(bytes, ends, window, window_is_deflated, gives_last_window);
    }
};

/// Finds how the window at the end of a range follows from the one at its start.
struct TraceTask {
    static constexpr const char* kName = "trace";
    using Result = std::optional<split::WindowTrace>;

    uint32_t stage = 0;
    Piece bytes;
    split::RangeEnds ends;

    Result perform(Slot& slot) const { return split::trace_window(slot.bring(bytes).text(), ends); }

    template <class Archive>
    void serialize(Archive& archive) {
        archive(stage, bytes, ends);
    }
};

}  // namespace kq::exec
