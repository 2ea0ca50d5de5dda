#pragma once

#include <optional>
#include <string>

#include "os/file_identity.hpp"
#include "split/compressed/inflate.hpp"

/// Keeps the places at which one gzip file can be entered, for its next read. docs/formats.md describes the file.
namespace kq::split {

/// A range of the file, with all that is needed to inflate it by itself and to know its text again.
struct AccessPoint {
    uint64_t first = 0;  ///< its bytes are [first, end); neighbours may share one
    uint64_t end = 0;
    RangeEnds ends;
    std::string window;  ///< as deflate_window() gives it
    RangeSums sums;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(first, end, ends, window, sums);
    }
};

/// A window takes about a third of the room this way. An empty one stays empty.
std::string deflate_window(const std::string& window);
std::string inflate_window(const std::string& deflated);

/// Where the points of this very file belong, in `folder`. Empty if there is no folder, or if the file's last change is
/// so recent that another could leave its times as they are.
std::string access_points_path(const std::string& folder, const os::FileIdentity& identity, const Text& file);

class AccessPointReader {
public:
    /// Nothing unless there is a whole, undamaged list.
    static std::optional<AccessPointReader> open(const std::string& path, uint64_t file_size);

    /// About the size of each range.
    uint64_t range_bytes() const { return range_bytes_; }
    std::optional<AccessPoint> next();

private:
    os::Fd file_;
    uint64_t at_ = 0;
    uint64_t range_bytes_ = 0;
};

/// Nobody sees the list before finish(). Trouble with the folder only means that no list is kept.
class AccessPointWriter {
public:
    AccessPointWriter(std::string path, uint64_t range_bytes);
    AccessPointWriter(const AccessPointWriter&) = delete;
    ~AccessPointWriter();

    void add(const AccessPoint& point);
    void finish();

private:
    void add_record(const std::string& bytes);

    std::string path_;
    std::string draft_;
    os::Fd file_;
};

}  // namespace kq::split
