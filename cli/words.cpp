#include "cli/words.hpp"

#include <fmt/core.h>

namespace kq::cli {
namespace {

constexpr const char* kUnknown = "has a reason that this version doesn't know";

const char* pattern(std::monostate /*none*/) {
    return "";
}

const char* pattern(Obstacle cause) {
    switch (cause) {
        case Obstacle::MarkedSerial: return "is marked `# kq: serial`";
        case Obstacle::ChangedLimits: return "runs under limits that the script has changed";
        case Obstacle::ClosedStdin: return "has a closed stdin";
        case Obstacle::ClosedStdout: return "has a closed stdout";
        case Obstacle::ClosedStderr: return "has a closed stderr";
        case Obstacle::DeletedDirectory: return "runs in a directory that has been deleted";
        case Obstacle::NamesOwnDescriptor: return "names a descriptor of its own process";
        case Obstacle::TooManyOperands: return "has more operands than can be kept open";
        case Obstacle::OperandIsNoFile: return "reads {}, which is no ordinary file";
        case Obstacle::StdinIsNoFile: return "has a stdin that is no ordinary file";
        case Obstacle::NeitherFileNorPipe: return "reads from neither a file nor a pipe";
        case Obstacle::OperandEndsInMidLine: return "has an operand without a final newline";
        case Obstacle::ReadsOwnOutput: return "reads the file that its pipeline writes";
        case Obstacle::KilledBeforeInput: return "was killed before its input came";
        case Obstacle::NoInputForLong: return "had no input for too long";
        case Obstacle::PipelineKilled: return "was in a pipeline that was killed";
        case Obstacle::OperandIsLink: return "reads {}, which is a symbolic link, and treats links in a way of its own";
        case Obstacle::UnusualName: return "has a name in its list that holds a blank or a quote, or starts with -";
        case Obstacle::OutputNotOpened:
            return "is in a pipeline that writes to {}, which only the real command can open in the right way";
        case Obstacle::OutputNotVerified: return "has an output that --verify can't compare";
        case Obstacle::CopiesStream: return "copies a stream to a file, which others may be watching";
    }
    return kUnknown;
}

const char* pattern(NoLaw cause) {
    switch (cause) {
        case NoLaw::Veto: return "{}";
        case NoLaw::NoSandbox: return "can't be probed without a sandbox";
        case NoLaw::NotStarted: return "can't be run: {}";
        case NoLaw::Effect: return "tries to {}";
        case NoLaw::EffectOnFile: return "tries to {} {}";
        case NoLaw::OutOfTime: return "doesn't end within {} ms";
        case NoLaw::TooMuchOutput: return "writes more than {} bytes";
        case NoLaw::TooManyProcesses: return "starts more than {} processes";
        case NoLaw::Cancelled: return "was cancelled";
        case NoLaw::TooSlowToProbe: return "is too slow to be probed";
        case NoLaw::NamesPipe: return "names a pipe or device, which probes must not open";
        case NoLaw::IgnoresStdin: return "doesn't read its standard input";
        case NoLaw::ReadsFilesAndStdin: return "reads both files and its standard input";
        case NoLaw::NeedsFiles: return "doesn't work with a pipe in place of any of its files";
        case NoLaw::FileDiffersFromPipe: return "treats a file differently from a pipe";
        case NoLaw::FilesDifferFromStream: return "treats its named files differently from one stream of their content";
        case NoLaw::MayCountFilesApart: return "may count the lines of each of its files apart";
        case NoLaw::MayNameFiles: return "printed nothing on the probes, so it may name its files";
        case NoLaw::UnshownBetweenFiles: return "doesn't show what it does between two files";
        case NoLaw::UnshownOnFiles: return "printed too little on its files' first lines to show how it reads them";
        case NoLaw::Binary: return "reads binary or compressed data, which can't be cut at lines";
        case NoLaw::TerminalDiffers: return "prints differently to a terminal";
        case NoLaw::NotRepeatable: return "prints different things for the same input";
        case NoLaw::CountsTooFar: return "may count up to {}, too far for probes to reach";
        case NoLaw::FailsOnInventedInput: return "fails on every kind of invented input";
        case NoLaw::FailsOnSample: return "fails on a sample of its input";
        case NoLaw::FailsOnPiece: return "fails on a piece of its input";
        case NoLaw::WritesToStderr:
            return "writes to stderr, which each piece would repeat; it may have an option to be quiet";
        case NoLaw::TooFewRecords: return "has too few records near the start of its input";
        case NoLaw::TooLittleOutput: return "printed too little on the probes to show how its outputs combine";
        case NoLaw::NoCombiner: return "has no combiner that explains its outputs on the probes";
        case NoLaw::HalvesDiffer: return "gives another result on the halves of a sample than on the whole";
        case NoLaw::UnguardedSum: return "adds numbers that no guard can find in its input";
        case NoLaw::InexactTotals: return "doesn't print its totals exactly";
        case NoLaw::TotalWouldOverflow: return "would reach a total past what it was shown to print exactly";
        case NoLaw::UnorderedWithoutSort: return "prints in an order that depends on the pieces, and no sort follows";
        case NoLaw::UnorderedBeforeSerial:
            return "prints in an order that depends on the pieces, and the next stage is serial";
        case NoLaw::FilesDependOnEachOther: return "gives another result on its files apart than on all of them";
        case NoLaw::UnshownApart: return "printed too little on the probes to show that its files can be run apart";
        case NoLaw::LooksAtFileTimes: return "prints something that depends on the times or modes of its files";
        case NoLaw::NoDecoder: return "wasn't shown to print just the text that its input holds";
        case NoLaw::Compresses: return "compresses, and only one run of it gives bash's bytes";
        case NoLaw::MembersDiffer: return "can't decompress its own outputs when they are joined";
        case NoLaw::OutputDiffersFromStdout: return "writes something else to a named file than to its stdout";
        case NoLaw::MemberSpansFiles: return "reads files that don't all start with a compressed member";
    }
    return kUnknown;
}

const char* pattern(NoGain cause) {
    switch (cause) {
        case NoGain::SmallInput: return "has less input than --min-input";
        case NoGain::SlowInput: return "gets its input too slowly to gain from splitting";
        case NoGain::LittleWork: return "has too little work to gain from splitting";
        case NoGain::NotWorthProbing: return "has too little work to be worth probing";
        case NoGain::OnlyCopies: return "only copies its input";
        case NoGain::OneSlot: return "has only one slot to run on";
        case NoGain::FillsTheCores: return "keeps the cores busy without being split";
        case NoGain::OutrunsRelay: return "is quicker than splitting its stream";
        case NoGain::StopsEarly: return "stops reading early, which ends the work before it";
        case NoGain::ReaderStopsEarly: return "is followed by a stage that will soon stop reading";
        case NoGain::EndsAtOnce: return "ends at once without reading its input";
        case NoGain::LargeRerun: return "would have to run again on output that is nearly as large as its input";
        case NoGain::LargeSideFiles:
            return "would load its side files for each piece, and they are nearly as large as its input";
        case NoGain::RedoneBefore: return "had to be redone serially on this input before";
        case NoGain::NoGainBefore: return "gained nothing from splitting this input before";
        case NoGain::OnePart: return "has most of its input in one file or member that can't be divided";
        case NoGain::LargePart: return "has a file or member whose output wouldn't fit in the scratch folder";
    }
    return kUnknown;
}

const char* pattern(Fault cause) {
    switch (cause) {
        case Fault::NoLastNewline: return "has no law for a last line without a newline";
        case Fault::NulBytes: return "has no law for input with NUL bytes";
        case Fault::InvalidUtf8: return "has no law for input that isn't valid UTF-8";
        case Fault::ControlSequence: return "has no law for a control sequence that may act on other lines";
        case Fault::NotANumber: return "has no law for a NaN, which has no fixed place in its order";
        case Fault::InexactSum:
            return "adds a number with a fraction, an exponent or over 15 digits, so its total depends on the order";
        case Fault::MixedComparison:
            return "compares fields that aren't plain numbers, so its result depends on the order";
        case Fault::FieldFull: return "reaches a number that fills its field";
        case Fault::TotalOverflows: return "reaches a total past what it was shown to print exactly";
        case Fault::OutsideDomain: return "printed something outside its combiner's domain";
        case Fault::SeamDiffers: return "gives another result where its input is cut";
        case Fault::LastingState: return "keeps state that lasts from one part of its input to another";
        case Fault::HeadPrintsNothing:
            return "prints nothing for its first lines, so each piece would repeat its header";
        case Fault::ContextDiffers:
            return "prints something else for the lines before a piece when the piece follows them";
        case Fault::EndsInMidLine: return "ended a piece's output in the middle of a line";
        case Fault::OtherLines: return "printed other lines than it was given";
        case Fault::OtherOrder: return "has an order that a merge doesn't keep";
        case Fault::DistinctLinesTie: return "has distinct lines that tie, so the order of its input shows";
        case Fault::TooManyDistinctLines: return "has too many distinct lines";
        case Fault::StoppedReading: return "stopped reading before the end of a piece";
        case Fault::Stderr: return "wrote to stderr on a piece";
        case Fault::Status: return "exited with status {} on a piece";
        case Fault::Signal: return "was killed by signal {}";
        case Fault::NoMemory: return "would take the job past its memory limit";
        case Fault::InputChanged: return "had its input changed while it was read";
        case Fault::WriteFailed: return "couldn't write its output: {}";
        case Fault::OutlivesReader: return "outlives its reader";
        case Fault::Damaged: return "has compressed input that is damaged or unusual";
        case Fault::PartOverflows: return "printed more for one part of its input than the scratch folder should hold";
    }
    return kUnknown;
}

const char* pattern(Ahead cause) {
    switch (cause) {
        case Ahead::Done: return "ran whole, ahead of bash";
        case Ahead::Late: return "was reached by bash first";
        case Ahead::LeftToBash: return "was left to bash, which has a core too";
        case Ahead::OtherArguments: return "had other arguments, variables or redirections than were guessed";
        case Ahead::FileChanged: return "depends on {1}, which had changed since the guess";
        case Ahead::FileWritten: return "reads {1}, which an earlier statement writes";
        case Ahead::WrongTooOften: return "had been guessed wrong too often";
        case Ahead::TooQuick: return "takes less time than a guess does";
        case Ahead::FailsEarly: return "complains at once if it is run before its turn";
        case Ahead::Split: return "has enough input to be split";
        case Ahead::ReadsSharedInput: return "reads a stdin that isn't known beforehand";
        case Ahead::LeavesInput: return "leaves input for a later command";
        case Ahead::UsesDescriptor: return "uses a descriptor that the script has opened";
        case Ahead::OddWiring: return "has redirections that can't be copied";
        case Ahead::Terminal: return "writes to a terminal";
        case Ahead::NewProgram: return "is a program that the script may overwrite";
        case Ahead::NoRoom: return "prints more than there is room to keep";
    }
    return kUnknown;
}

}  // namespace

std::string words_for(const Reason& reason) {
    const char* const form = std::visit([](auto cause) { return pattern(cause); }, reason.cause);
    return fmt::format(fmt::runtime(form), reason.detail, reason.data.empty() ? "outside the sandbox" : reason.data);
}

}  // namespace kq::cli
