#include "split/compressed/access_points.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cereal/types/optional.hpp>
#include <cstdlib>

#include "os/digest.hpp"
#include "os/error.hpp"
#include "os/packing.hpp"
#include "split/compressed/bytes.hpp"

namespace kq::split {
namespace {

constexpr int kAccessPointsVersion = 1;
constexpr uint64_t kRecordHead = 8;  // its size, and its CRC

/// Moves `at` past a record, and returns its content.
std::optional<std::string> take_record(int file, uint64_t& at) {
    const std::string head = os::read_extent({file, at, kRecordHead});
    const uint64_t size = from_little_endian(head.substr(0, 4));
    if (head.size() < kRecordHead || size > 2 * kWindowBytes) return std::nullopt;
    std::string bytes = os::read_extent({file, at + kRecordHead, size});
    at += kRecordHead + size;
    return crc_of(bytes) == from_little_endian(head.substr(4)) ? std::optional(std::move(bytes)) : std::nullopt;
}

}  // namespace

std::string deflate_window(const std::string& window) {
    if (window.empty()) return "";
    uLongf size = compressBound(window.size());
    std::string deflated(size, '\0');
    if (compress2(reinterpret_cast<Bytef*>(deflated.data()), &size, reinterpret_cast<const Bytef*>(window.data()),
                  window.size(), Z_BEST_SPEED) != Z_OK) {
        throw os::Error("can't deflate the window of an access point");
    }
    return deflated.substr(0, size);
}

std::string inflate_window(const std::string& deflated) {
    if (deflated.empty()) return "";
    uLongf size = kWindowBytes;
    std::string window(size, '\0');
    if (uncompress(reinterpret_cast<Bytef*>(window.data()), &size, reinterpret_cast<const Bytef*>(deflated.data()),
                   deflated.size()) != Z_OK) {
        throw os::Error("the window of an access point is damaged");
    }
    return window;
}

std::string access_points_path(const std::string& folder, const os::FileIdentity& identity, const Text& file) {
    if (folder.empty() || !identity.is_settled()) return "";
    // The device is left out, since a network file system gets another number with each mount. The file's ends, which
    // include its CRC, tell it from a file with the same inode and times on another.
    const uint64_t end = std::min<uint64_t>(file.size, 4 << 10);
    return folder + '/' +
           os::digest(fmt::format("access points {} {} {} {} {} {}{}", kAccessPointsVersion, identity.inode,
                                  identity.size, identity.modified_ns, identity.changed_ns, file.read(0, end),
                                  file.read(file.size - end, end)));
}

std::optional<AccessPointReader> AccessPointReader::open(const std::string& path, uint64_t file_size) {
    AccessPointReader reader;
    reader.file_ = os::open_regular(path);
    const std::optional<std::string> head = reader.file_ ? take_record(reader.file_.get(), reader.at_) : std::nullopt;
    if (!head || head->size() != 12 || from_little_endian(head->substr(0, 4)) != kAccessPointsVersion)
        return std::nullopt;
    reader.range_bytes_ = from_little_endian(head->substr(4));
    // Damage must show now: once some points have been used, there is no way to go on without the rest.
    const uint64_t first = reader.at_;
    uint64_t end = 0;
    while (const std::optional<AccessPoint> point = reader.next()) {
        const bool shares_a_byte = point->ends.skipped_bits.value_or(0) > 0;
        if (point->first + (shares_a_byte ? 1 : 0) != end || point->end <= end || point->end > file_size) break;
        end = point->end;
        if (end < file_size) continue;
        reader.at_ = first;
        return reader;
    }
    return std::nullopt;
}

std::optional<AccessPoint> AccessPointReader::next() {
    const std::optional<std::string> bytes = take_record(file_.get(), at_);
    return bytes ? os::unpack<AccessPoint>(*bytes) : std::nullopt;
}

AccessPointWriter::AccessPointWriter(std::string path, uint64_t range_bytes) : path_(std::move(path)) {
    if (path_.empty()) return;
    draft_ = path_.substr(0, path_.rfind('/')) + "/draft-XXXXXX";
    file_.reset(mkostemp(draft_.data(), O_CLOEXEC));
    if (!file_) draft_.clear();
    add_record(little_endian(kAccessPointsVersion, 4) + little_endian(range_bytes, 8));
}

AccessPointWriter::~AccessPointWriter() {
    if (!draft_.empty()) unlink(draft_.c_str());
}

void AccessPointWriter::add(const AccessPoint& point) {
    add_record(os::pack(point));
}

void AccessPointWriter::finish() {
    if (file_ && rename(draft_.c_str(), path_.c_str()) == 0) draft_.clear();
}

void AccessPointWriter::add_record(const std::string& bytes) {
    try {
        if (file_) os::write_all(file_.get(), little_endian(bytes.size(), 4) + little_endian(crc_of(bytes), 4) + bytes);
    } catch (const os::Error&) {
        file_.reset();
    }
}

}  // namespace kq::split
