#include "split/text.hpp"

#include <algorithm>
#include <cstring>

#include "os/error.hpp"

namespace kq::split {
namespace {

constexpr uint64_t kFirstLook = 1 << 10;
constexpr uint64_t kWidestLook = 1 << 20;
constexpr size_t kBlock = 128 << 10;  // stays in the second-level cache between the read and the visit

uint64_t widen(uint64_t look) {
    return std::min(look * 4, kWidestLook);
}

}  // namespace

Text text_of(const os::Extent& extent) {
    return {extent.size, [extent](uint64_t offset, uint64_t size) {
                return os::read_extent({extent.fd, extent.offset + offset, size});
            }};
}

Text text_in(std::string_view bytes) {
    return {bytes.size(), [bytes](uint64_t offset, uint64_t size) { return std::string(bytes.substr(offset, size)); }};
}

uint64_t after_lines(const Text& text, uint64_t from, uint64_t count) {
    if (count == 0) return from;
    for (uint64_t look = kFirstLook; from < text.size; from += look, look = widen(look)) {
        const std::string bytes = text.read(from, std::min(look, text.size - from));
        for (size_t at = bytes.find('\n'); at != std::string::npos; at = bytes.find('\n', at + 1)) {
            if (--count == 0) return from + at + 1;
        }
    }
    return text.size;
}

uint64_t after_newline_before(const Text& text, uint64_t end, uint64_t count) {
    for (uint64_t look = kFirstLook; end > 0; look = widen(look)) {
        const uint64_t start = end - std::min(look, end);
        const std::string bytes = text.read(start, end - start);
        for (size_t at = bytes.size(); at > 0; --at) {
            if (bytes[at - 1] == '\n' && --count == 0) return start + at;
        }
        end = start;
    }
    return 0;
}

uint64_t start_of_last_lines(const Text& text, uint64_t count) {
    return count == 0 || text.size == 0 ? text.size : after_newline_before(text, text.size - 1, count);
}

uint64_t line_start_from(const Text& text, uint64_t from) {
    return from == 0 ? 0 : after_lines(text, from - 1, 1);
}

std::string line_at(const Text& text, uint64_t start) {
    return text.read(start, after_lines(text, start, 1) - start);
}

bool for_each_block(const std::vector<os::Extent>& extents, const std::function<bool(std::string_view)>& visit) {
    std::string buffer(kBlock, '\0');
    size_t held = 0;  // the start of a line that has no newline yet
    for (os::Extent extent : extents) {
        while (extent.size > 0) {
            if (held == buffer.size()) buffer.resize(held * 2);
            const size_t wanted = std::min<uint64_t>(extent.size, buffer.size() - held);
            const size_t got = os::read_at(extent.fd, {buffer.data() + held, wanted}, extent.offset);
            if (got < wanted) throw os::Error("a file ended early", ENODATA);
            extent.offset += got;
            extent.size -= got;
            const auto* newline = static_cast<const char*>(memrchr(buffer.data() + held, '\n', got));
            held += got;
            if (newline == nullptr) continue;
            const size_t whole = newline + 1 - buffer.data();
            if (!visit({buffer.data(), whole})) return false;
            held -= whole;
            std::memmove(buffer.data(), buffer.data() + whole, held);
        }
    }
    return held == 0 || visit({buffer.data(), held});
}

}  // namespace kq::split
