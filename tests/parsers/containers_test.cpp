// Feeds mutations of compressed files to the code that finds their parts.
// Usage: containers_test [ROUNDS [SEED]]

#include <zlib.h>

#include "split/compressed/access_points.hpp"
#include "split/compressed/bzip2.hpp"
#include "split/compressed/format.hpp"
#include "split/compressed/guesses.hpp"
#include "split/compressed/xz.hpp"
#include "tests/parsers/fuzzer.hpp"
#include "tests/temporary_folder.hpp"

namespace kq::split {
namespace {

using testing::require;

std::string some_text() {
    std::string text;
    for (int line = 0; line < 400; ++line) text += "line " + std::to_string(line * line % 97) + '\n';
    return text;
}

/// A real file has no bytes past its end either, but a read there returns quietly.
Text strict_text(std::string_view bytes) {
    return {bytes.size(), [bytes](uint64_t offset, uint64_t size) {
                require(offset <= bytes.size() && size <= bytes.size() - offset, "a read goes past the end");
                return std::string(bytes.substr(offset, size));
            }};
}

Bytef* as_bytes(std::string_view text) {
    return reinterpret_cast<Bytef*>(const_cast<char*>(text.data()));
}

/// In many short blocks.
std::string deflated(const std::string& text) {
    z_stream stream{};
    deflateInit2(&stream, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 1, Z_DEFAULT_STRATEGY);
    std::string file(text.size(), '\0');
    stream.next_in = as_bytes(text);
    stream.avail_in = text.size();
    stream.next_out = as_bytes(file);
    stream.avail_out = file.size();
    require(deflate(&stream, Z_FINISH) == Z_STREAM_END, "zlib has failed");
    deflateEnd(&stream);
    return file.substr(0, stream.total_out);
}

/// The text according to zlib, or nothing.
std::optional<std::string> inflated(std::string_view file) {
    z_stream stream{};
    inflateInit2(&stream, MAX_WBITS + 16);
    std::string text(1 << 20, '\0');
    stream.next_in = as_bytes(file);
    stream.avail_in = file.size();
    stream.next_out = as_bytes(text);
    stream.avail_out = text.size();
    bool is_sound = true;
    do {
        is_sound = inflate(&stream, Z_FINISH) == Z_STREAM_END && inflateReset(&stream) == Z_OK;
    } while (is_sound && stream.avail_in > 0);
    inflateEnd(&stream);
    return is_sound ? std::optional(text.substr(0, text.size() - stream.avail_out)) : std::nullopt;
}

/// Reads the file in two ranges if a block can be guessed. What passes must be what zlib gives.
bool accepts_gzip(std::string_view file) {
    next_member(strict_text(file), Format::Gzip, 1, file.size());
    std::string text;
    std::string window;
    GzipChecks checks;
    const auto passes = [&](std::string_view bytes, const RangeEnds& ends) {
        const auto sums = inflate_range(strict_text(bytes), ends, window, [&](std::string_view more) { text += more; });
        return sums && checks.add(*sums);
    };
    const std::optional<uint64_t> bit = guess_block_start(strict_text(file), file.size() / 2, file.size());
    if (bit && *bit > 0) {
        const RangeEnds front{std::nullopt, (*bit - 1) % 8 + 1};
        if (!passes(file.substr(0, (*bit + 7) / 8), front) || !passes(file.substr(*bit / 8), {*bit % 8})) return false;
    } else if (!passes(file, {})) {
        return false;
    }
    require(inflated(file) == text, "zlib disagrees");
    return true;
}

bool accepts_zstd(std::string_view file) {
    return format_of(strict_text(file)) == Format::Zstd &&
           next_member(strict_text(file), Format::Zstd, 1, file.size()) < file.size();
}

bool accepts_xz(std::string_view file) {
    uint64_t end = 0;
    for (const XzBlock& block : xz_blocks(strict_text(file))) {
        require(block.offset >= end && block.end() > block.offset && block.end() < file.size(), "a block is misplaced");
        end = block.end();
    }
    return end > 0;
}

bool accepts_bzip2(std::string_view file) {
    if (format_of(strict_text(file)) != Format::Bzip2) return false;
    Bzip2Checks checks;
    for (size_t at = 0, size = 0; at < file.size(); at += size) {
        size = std::min(file.size() / 3 + 1, file.size() - at);
        const std::optional<Bzip2Part> part = bzip2_part(strict_text(file.substr(at)), size, file[3]);
        if (!part || !checks.add(part->marks)) return false;
    }
    return checks.has_ended();
}

void fuzz_access_points(testing::Fuzzer& fuzzer) {
    constexpr uint64_t kFileSize = 900;
    const testing::TemporaryFolder folder;
    AccessPointWriter writer(folder / "points", 500);
    writer.add({0, 500, {std::nullopt, 3}});
    writer.add({499, kFileSize, {3}, deflate_window(std::string(kWindowBytes, 'w'))});
    writer.finish();
    fuzzer.run("access points", {os::read_file(folder / "points").value()}, [&](std::string_view bytes) {
        std::optional<AccessPointReader> reader = AccessPointReader::open(folder.write("points", bytes), kFileSize);
        require(!reader || (reader->next().value().end == 500 && reader->next().value().end == kFileSize),
                "a point has changed");
        return reader.has_value();
    });
}

}  // namespace
}  // namespace kq::split

int main(int argc, char** argv) {
    using namespace kq::split;
    kq::testing::Fuzzer fuzzer(argc > 1 ? std::stoi(argv[1]) : 1500, argc > 2 ? std::stoull(argv[2]) : 1);
    const std::string text = some_text();
    const auto twice = [&](Format format) {
        return encoded(format, text.substr(0, 200)) + encoded(format, "the last member");
    };
    fuzzer.run("gzip", {deflated(text), deflated(text) + gzipped("end"), twice(Format::Gzip)}, accepts_gzip);
    fuzzer.run("zstd", {twice(Format::Zstd)}, accepts_zstd);
    fuzzer.run("xz", {twice(Format::Xz)}, accepts_xz);
    fuzzer.run("bzip2", {twice(Format::Bzip2)}, accepts_bzip2);
    fuzz_access_points(fuzzer);
}
