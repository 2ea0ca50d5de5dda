#pragma once

#include <cstdint>

/// The causes for which a stage runs serially, by who finds them. cli/words.cpp has the sentence for each. Where a
/// cause has a comment, that says what the reason's `detail` holds. The cache stores these numbers, so put a new cause
/// last, or raise the cache's version.
namespace kq {

/// How bash starts a command, or what it gives it as input, rules a parallel run out.
enum class Obstacle : uint8_t {
    MarkedSerial,
    ChangedLimits,
    ClosedStdin,
    ClosedStdout,
    ClosedStderr,
    DeletedDirectory,
    NamesOwnDescriptor,
    TooManyOperands,
    OperandIsNoFile,  ///< the operand
    StdinIsNoFile,
    NeitherFileNorPipe,
    OperandEndsInMidLine,
    ReadsOwnOutput,
    KilledBeforeInput,
    NoInputForLong,
    PipelineKilled,
    OperandIsLink,  ///< the operand
    UnusualName,
    OutputNotOpened,  ///< the file
    OutputNotVerified,
    CopiesStream,
};

/// The reading or the probes found no way to get a command's result from runs on pieces.
enum class NoLaw : uint8_t {
    Veto,  ///< what the reader found in the command's text
    NoSandbox,
    NotStarted,        ///< the system's error
    Effect,            ///< what it tried
    EffectOnFile,      ///< what it tried; the file is the reason's `data`
    OutOfTime,         ///< the limit
    TooMuchOutput,     ///< the limit
    TooManyProcesses,  ///< the limit
    Cancelled,
    TooSlowToProbe,
    NamesPipe,
    IgnoresStdin,
    ReadsFilesAndStdin,
    NeedsFiles,
    FileDiffersFromPipe,
    FilesDifferFromStream,
    MayCountFilesApart,
    MayNameFiles,
    UnshownBetweenFiles,
    UnshownOnFiles,
    Binary,
    TerminalDiffers,
    NotRepeatable,
    CountsTooFar,  ///< the number
    FailsOnInventedInput,
    FailsOnSample,
    FailsOnPiece,
    WritesToStderr,
    TooFewRecords,
    TooLittleOutput,
    NoCombiner,
    HalvesDiffer,
    UnguardedSum,
    InexactTotals,
    TotalWouldOverflow,
    UnorderedWithoutSort,
    UnorderedBeforeSerial,
    FilesDependOnEachOther,
    UnshownApart,
    LooksAtFileTimes,
    NoDecoder,
    Compresses,
    MembersDiffer,
    OutputDiffersFromStdout,
    MemberSpansFiles,
};

/// The planner expects a stage to be over sooner as it is.
enum class NoGain : uint8_t {
    SmallInput,
    SlowInput,
    LittleWork,
    NotWorthProbing,
    OnlyCopies,
    OneSlot,
    FillsTheCores,
    OutrunsRelay,
    StopsEarly,
    ReaderStopsEarly,
    EndsAtOnce,
    LargeRerun,
    LargeSideFiles,
    RedoneBefore,
    NoGainBefore,
    OnePart,
    LargePart,
};

/// The real input, or a run on it, showed that the pieces might not give the serial result.
enum class Fault : uint8_t {
    NoLastNewline,
    NulBytes,
    InvalidUtf8,
    ControlSequence,
    NotANumber,
    InexactSum,
    MixedComparison,
    FieldFull,
    TotalOverflows,
    OutsideDomain,
    SeamDiffers,
    LastingState,
    HeadPrintsNothing,
    ContextDiffers,
    EndsInMidLine,
    OtherLines,
    OtherOrder,
    DistinctLinesTie,
    TooManyDistinctLines,
    StoppedReading,
    Stderr,
    Status,  ///< the status
    Signal,  ///< its number
    NoMemory,
    InputChanged,
    WriteFailed,  ///< the system's error
    OutlivesReader,
    Damaged,
    PartOverflows,
};

/// What became of running a command ahead of bash, where no other cause says it.
enum class Ahead : uint8_t {
    Done,
    Late,
    LeftToBash,
    OtherArguments,
    FileChanged,  ///< the file is the reason's `data`
    FileWritten,  ///< the same
    WrongTooOften,
    TooQuick,
    FailsEarly,
    Split,
    ReadsSharedInput,
    LeavesInput,
    UsesDescriptor,
    OddWiring,
    Terminal,
    NewProgram,
    NoRoom,
};

}  // namespace kq
