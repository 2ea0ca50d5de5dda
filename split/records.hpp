#pragma once

#include <cstdint>
#include <string>

#include "split/text.hpp"

/// Where a text may be cut, if not at every line. A rule here says only what the start of a record looks like:
/// "@ ? +" finds the reads of a FASTQ file, ">" those of wrapped FASTA, and "{" the values of indented JSON.
/// Whether a command agrees is for probes and audits to show.
namespace kq::split {

struct Records {
    enum class Start : uint8_t {
        AnyLine,
        Marked,     ///< the next lines begin with the bytes of `text`, one for each line; kAnyByte fits all
        AfterLine,  ///< the line before is `text`
        NewKey,     ///< a field differs from that of the line before
    };
    static constexpr char kAnyByte = ' ';

    Start start = Start::AnyLine;
    std::string text;
    char separator = 0;  ///< of the fields; a space stands for any run of blanks
    uint32_t field = 0;  ///< from 1
    /// Not 0: the first lines of the stream that begin with this byte are a header, and start no record.
    char header_mark = 0;

    bool is_any_line() const { return start == Start::AnyLine && header_mark == 0; }
    bool operator==(const Records&) const = default;

    template <class Archive>
    void serialize(Archive& archive) {
        archive(start, text, separator, field, header_mark);
    }
};

/// The first record that starts in [from, until), or else `until`. The start of the text never counts, and neither
/// does a line so near the end that the rule can't be checked.
uint64_t record_start_in(const Text& text, const Records& records, uint64_t from, uint64_t until);

/// The last record that starts in (from, until], or else `from`.
uint64_t last_record_start_in(const Text& text, const Records& records, uint64_t from, uint64_t until);

/// The end of the first lines of `text` that begin with `mark`.
uint64_t end_of_marked_lines(const Text& text, char mark);

/// Field `index`, from 1, of a line without its newline.
std::string_view field_of(std::string_view line, char separator, uint32_t index);

/// The rule as users see it: "at '@?+'", "at each new field 1". Empty for any line.
std::string print(const Records& records);

}  // namespace kq::split
