#include <gtest/gtest.h>

#include <map>
#include <random>

#include "os/sandbox.hpp"
#include "split/compressed/access_points.hpp"
#include "split/compressed/bzip2.hpp"
#include "split/compressed/format.hpp"
#include "split/compressed/guesses.hpp"
#include "split/compressed/xz.hpp"
#include "tests/temporary_folder.hpp"

namespace kq::split {
namespace {

std::string some_text(size_t size) {
    std::minstd_rand random(1);
    std::string text;
    while (text.size() < size) text += "word" + std::to_string(random() % 3000) + (random() % 9 == 0 ? "\n" : " ");
    return text;
}

/// What the real program prints, or "failed".
std::string through(std::vector<std::string> words, const std::string& input) {
    const os::Fd from = os::memory_file(input);
    const os::Fd to = os::memory_file();
    const os::Outcome outcome = os::run_confined(os::local_command(std::move(words)),
                                                 {.feed = {{from.get(), 0, input.size()}}, .output = to.get()});
    return outcome.status.ok() ? os::read_extent({to.get(), 0, os::file_size(to.get())}) : "failed";
}

const std::string kText = some_text(600'000);

TEST(Compressed, TheRealProgramsDecodeWhatIsMadeForProbes) {
    const std::map<Format, std::string> programs{
        {Format::Gzip, "gzip"}, {Format::Zstd, "zstd"}, {Format::Xz, "xz"}, {Format::Bzip2, "bzip2"}};
    for (const auto& [format, program] : programs) {
        for (const std::string& text : {std::string(), kText.substr(0, 150'000)}) {
            EXPECT_EQ(through({program, "-dc"}, encoded(format, text)), text) << program;
            EXPECT_EQ(format_of(text_in(through({program}, text))), format) << program;
        }
    }
    EXPECT_EQ(format_of(text_in(kText)), Format::Other);
}

TEST(Compressed, AMemberIsFoundButNotItsMagicAlone) {
    for (const auto& [format, program] : {std::pair{Format::Gzip, "gzip"}, {Format::Zstd, "zstd"}}) {
        const std::string member = through({program}, kText);
        const std::string front = member + member.substr(0, 4) + std::string(40, '\x7f');
        EXPECT_EQ(next_member(text_in(front + member), format, 1, UINT32_MAX), front.size()) << program;
    }
}

TEST(Compressed, XzBlocksOfSeveralStreamsStandAlone) {
    const std::string file =
        through({"xz", "-0", "--block-size=100000"}, kText) + through({"xz", "--check=sha256"}, "end");
    const std::vector<XzBlock> blocks = xz_blocks(text_in(file));
    ASSERT_EQ(blocks.size(), 8);
    std::string text;
    for (const XzBlock& block : blocks) {
        const std::string bytes = file.substr(block.offset, block.end() - block.offset);
        text += through({"xz", "-dc"}, xz_header(block.check) + bytes + xz_ending({&block, 1}, block.check));
    }
    EXPECT_EQ(text, kText + "end");
    EXPECT_TRUE(xz_blocks(text_in(file + "junk")).empty());
}

TEST(Compressed, Bzip2PartsStandAloneAndAddUpToTheStreamsChecksum) {
    const std::string file = through({"bzip2", "-1"}, kText) + through({"bzip2", "-1"}, "end");
    constexpr size_t kPart = 20'001;
    std::string text;
    Bzip2Checks checks;
    Bzip2Checks without_first;
    bool is_sound_without = true;
    for (size_t at = 0; at < file.size(); at += kPart) {
        const auto part =
            bzip2_part(text_in(std::string_view(file).substr(at)), std::min(kPart, file.size() - at), '1');
        ASSERT_TRUE(part);
        if (!part->stream.empty()) text += through({"bzip2", "-dc"}, part->stream);
        EXPECT_TRUE(checks.add(part->marks));
        if (at > 0) is_sound_without = without_first.add(part->marks) && is_sound_without;
    }
    EXPECT_EQ(text, kText + "end");
    EXPECT_TRUE(checks.has_ended());
    EXPECT_FALSE(is_sound_without);
}

class GzipStream : public ::testing::Test {
protected:
    Text range(uint64_t first_bit, uint64_t end_bit) const {
        return text_in(std::string_view(file).substr(first_bit / 8, (end_bit + 7) / 8 - first_bit / 8));
    }
    static uint8_t kept(uint64_t end_bit) { return (end_bit - 1) % 8 + 1; }

    const std::string file = through({"gzip", "-n"}, kText + kText);
    const uint64_t first = guess_block_start(text_in(file), 1000, file.size()).value();
    const uint64_t second = guess_block_start(text_in(file), first / 8 + 1, file.size()).value();
    std::string text;
    const std::function<void(std::string_view)> keep = [this](std::string_view more) { text += more; };
};

TEST_F(GzipStream, RangesBetweenGuessedBlocksGiveTheTextAndItsChecksum) {
    std::string window;
    GzipChecks checks;
    EXPECT_TRUE(checks.add(inflate_range(range(0, first), {std::nullopt, kept(first)}, window, keep).value()));
    const RangeEnds middle{first % 8, kept(second)};
    const std::string traced = trace_window(range(first, second), middle).value().applied_to(window);
    const RangeSums sums = inflate_range(range(first, second), middle, window, keep).value();
    EXPECT_EQ(traced, window);
    const RangeSums last = inflate_range(range(second, file.size() * 8), {second % 8}, window, keep).value();
    EXPECT_EQ(text, kText + kText);
    EXPECT_FALSE(GzipChecks(checks).add(last));
    EXPECT_TRUE(checks.add(sums) && checks.add(last));
}

TEST_F(GzipStream, ARangeThatEndsWhereNoBlockDoesIsRefused) {
    for (const uint64_t end : {first - 1, first + 1, first + 800}) {
        std::string window;
        EXPECT_FALSE(inflate_range(range(0, end), {std::nullopt, kept(end)}, window, keep)) << end - first;
    }
}

TEST(AccessPoints, AreReadBackOnlyIfTheyAreWhole) {
    const testing::TemporaryFolder folder;
    const std::string path = folder / "points";
    const std::string window = kText.substr(0, kWindowBytes);
    {
        AccessPointWriter writer(path, 500);
        writer.add({0, 500, {std::nullopt, 3}});
        writer.add({499, 900, {3}, deflate_window(window)});
        EXPECT_FALSE(AccessPointReader::open(path, 900));
        writer.finish();
    }
    std::optional<AccessPointReader> reader = AccessPointReader::open(path, 900);
    ASSERT_TRUE(reader);
    EXPECT_EQ(reader->next().value().end, 500);
    EXPECT_EQ(inflate_window(reader->next().value().window), window);
    EXPECT_FALSE(AccessPointReader::open(path, 901));
    std::string bytes = os::read_file(path).value();
    bytes[bytes.size() - 99] ^= 1;
    EXPECT_FALSE(AccessPointReader::open(folder.write("damaged", bytes), 900));
}

TEST(AccessPoints, AChangedOrRecentFileHasOtherPointsOrNone) {
    const os::FileIdentity file{.inode = 7, .size = 4, .modified_ns = 1, .changed_ns = 1};
    const std::string path = access_points_path("/c", file, text_in("abcd"));
    EXPECT_TRUE(path.starts_with("/c/"));
    EXPECT_NE(access_points_path("/c", file, text_in("abce")), path);
    os::FileIdentity rewritten = file;
    rewritten.changed_ns = 2;
    EXPECT_NE(access_points_path("/c", rewritten, text_in("abcd")), path);
    EXPECT_EQ(access_points_path("/c", os::FileIdentity::of(os::memory_file("abcd").get()), text_in("abcd")), "");
}

}  // namespace
}  // namespace kq::split
