#include "synth/files/batches.hpp"

#include <unistd.h>
#include "os/sandbox.hpp"
#include "tests/synth/support.hpp"

namespace kq::synth {
namespace {

using Groups = combine::FileLaw::Groups;

class FilesTest : public SynthTest {
protected:
    /// The command is given five files with this suffix and format.
    FileVerdict verdict_on(Words words, const std::string& suffix = "", split::Format format = {}) {
        for (const std::string name : {"a", "b", "c", "d", "e"}) {
            folder.write(name + suffix, split::encoded(format, "one " + name + "\ntwo\nthree\n"));
            words.push_back(name + suffix);
        }
        const FileGuess guess = guess_files(command(std::move(words)));
        if (guess.refusal) return {.reason = guess.refusal};
        return synthesizer.synthesize_for_files(guess.naming.value(), guess.naming->files, false);
    }
};

TEST_F(FilesTest, ASearchShowsWhichGroupsNameTheirFiles) {
    const combine::FileLaw lines = verdict_on({"grep", "needle"}).law.value();
    EXPECT_EQ(lines.groups, Groups::Padded);
    EXPECT_EQ(lines.nothing_status, 1);
    EXPECT_TRUE(lines.cuts_at_lines && lines.guard.no_nul);
    const combine::FileLaw counts = verdict_on({"grep", "-c", "needle"}).law.value();
    EXPECT_EQ(counts.groups, Groups::Several);
    EXPECT_FALSE(counts.cuts_at_lines);
    EXPECT_EQ(verdict_on({"grep", "-L", "needle"}).law.value().groups, Groups::Any);
}

TEST_F(FilesTest, WhatPassesBetweenFilesOrComesFromTheirTimesLeavesNoLaw) {
    EXPECT_EQ(verdict_on({"head", "-n1"}).reason, NoLaw::FilesDependOnEachOther);
    EXPECT_EQ(verdict_on({"gzip", "-c"}).reason, NoLaw::LooksAtFileTimes);
    EXPECT_TRUE(verdict_on({"gzip", "-nc"}).law);
    EXPECT_TRUE(verdict_on({"sed", "s/a/b/"}).law.value().needs_newline);
    EXPECT_FALSE(verdict_on({"md5sum"}).law.value().needs_newline);
}

TEST_F(FilesTest, ACountOfRecordsIsPassedWithMoreOperands) {
    Words words{"seqkit", "head", "-n", "60"};
    for (const std::string name : {"a.fa", "b.fa", "c.fa"}) words.push_back(folder.write(name, ">r\nACGT\n"));
    const FileNaming naming = guess_files(command(words)).naming.value();
    EXPECT_EQ(synthesizer.synthesize_for_files(naming, naming.files, false).reason, NoLaw::FilesDependOnEachOther);
}

TEST_F(FilesTest, OnlyRunsShowThatADecompressorPrintsTheText) {
    const combine::FileLaw law = verdict_on({"zcat"}, ".gz", split::Format::Gzip).law.value();
    EXPECT_EQ(law.decodes, split::Format::Gzip);
    EXPECT_TRUE(law.inflates);
    EXPECT_EQ(verdict_on({"zcat"}, ".xz", split::Format::Xz).reason, NoLaw::FailsOnSample);
    EXPECT_TRUE(verdict_on({"gunzip"}, ".gz", split::Format::Gzip).reason.is(NoLaw::EffectOnFile));
    folder.write("zcat", "#!/bin/sh\nfor file; do echo \"$file\"; gzip -dc \"$file\"; done\n");
    EXPECT_EQ(verdict_on({"./zcat"}, ".gz", split::Format::Gzip).law.value().decodes, split::Format::Other);
}

TEST_F(FilesTest, AProgramNamedTeeMustWriteWhatItPrints) {
    EXPECT_FALSE(synthesizer.inspect_writer(command({"tee", "out"}), Stdin::Stream).value().refusal);
    ASSERT_EQ(symlink(command({"cat"}).program.c_str(), (folder / "tee").c_str()), 0);
    EXPECT_EQ(synthesizer.inspect_writer(command({"./tee", "out"}), Stdin::Stream).value().refusal,
              NoLaw::OutputDiffersFromStdout);
    EXPECT_FALSE(os::read_file(folder / "out"));
}

TEST_F(FilesTest, BatchesAreThoseOfTheRealXargs) {
    const os::Command xargs = command({"xargs", "sh", "-c", "echo $#", "sh"});
    const combine::FileCall call{combine::FileCall::Way::List, 0, {.command_words = 4}};
    const std::vector<std::string> names(140'000, "n");
    const os::Fd list = os::memory_file(call.list_of(names));
    const os::Fd output = os::memory_file();
    os::run_confined(xargs, {.feed = {{list.get(), 0, names.size() * 2}}, .output = output.get()});
    const std::vector<size_t> sizes = batch_sizes(xargs, call, names, true).value();
    std::string counts;
    for (const size_t size : sizes) counts += std::to_string(size) + '\n';
    EXPECT_GT(sizes.size(), 1);
    EXPECT_EQ(counts, os::read_extent({output.get(), 0, 100}));
}

}  // namespace
}  // namespace kq::synth
