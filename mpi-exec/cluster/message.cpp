#include "mpi-exec/cluster/message.hpp"

#include <xxhash.h>

#include <cereal/types/variant.hpp>
#include <cstring>
#include <sstream>

#include "os/error.hpp"
#include "os/packing.hpp"

namespace kq::exec {
namespace {

/// Seeds the checksum, so that a rank running another version's format is refused like damage is.
constexpr uint64_t kFormat = 6;

uint64_t checksum(std::string_view bytes) {
    return XXH3_64bits_withSeed(bytes.data(), bytes.size(), kFormat);
}

struct StringBuffer : std::streambuf {
    std::streamsize xsputn(const char* data, std::streamsize size) override {
        if (bytes.size() + size > bytes.capacity()) bytes.reserve(bytes.size() * 2 + size + sizeof(uint64_t));
        bytes.append(data, size);
        return size;
    }

    std::string bytes;
};

}  // namespace

template <class T>
std::string encode(const T& value) {
    StringBuffer buffer;
    std::ostream stream(&buffer);
    cereal::BinaryOutputArchive archive(stream);
    archive(value);
    archive(checksum(buffer.bytes));
    return std::move(buffer.bytes);
}

template <class T>
T decode(std::string_view bytes) {
    uint64_t expected = 0;
    const std::string_view body = bytes.substr(0, std::max(bytes.size(), sizeof expected) - sizeof expected);
    if (!body.empty()) std::memcpy(&expected, bytes.data() + body.size(), sizeof expected);
    std::optional<T> value = checksum(body) == expected ? os::unpack<T>(body) : std::nullopt;
    if (!value) throw os::Error("a message between ranks is damaged, or the ranks run different versions of kq-mpi");
    return std::move(*value);
}

template std::string encode(const Message&);
template std::string encode(const Greeting&);
template Message decode(std::string_view);
template Greeting decode(std::string_view);

}  // namespace kq::exec
