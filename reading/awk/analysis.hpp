#pragma once

#include <map>
#include <optional>
#include <string>

#include "reading/awk/syntax.hpp"
#include "reading/findings.hpp"

/// The passes over an awk program, in the order in which they run. Each may throw Veto.
namespace kq::reading::awk {

/// The character between fields: 0 for runs of blanks, and nothing for a regex or a value that isn't known.
using Separator = std::optional<char>;

/// What stays the same for the whole run. A text is missing if it may change, or isn't known.
struct Settings {
    Separator separator;
    std::optional<std::string> between_values;  ///< OFS
    std::optional<std::string> after_print;     ///< ORS
};

/// Whether a value that it prints for a line may hold a newline.
bool makes_newlines(const Program& program);

/// Whether every character that it can meet is one of its input or of its text.
bool stays_in_ascii(const Program& program);

/// Proposes the program's constants, and lines that meet or just miss its conditions.
void propose_inputs(const Program& program, const std::optional<std::string>& field_separator, Findings& findings);

/// Finds the head and the period that the tests of NR can tell apart.
void read_line_numbers(const Program& program, Findings& findings);

/// The value of an expression that read_line_numbers() accounts for (`NR > 1`, `NR % 4 == 2`) at a line.
std::optional<int64_t> value_at_line(const Node& node, int64_t line);

bool is_line_number(const Node& node);

enum class Role : uint8_t { Total, Minimum, Maximum, SeenSet, RunningCount };

struct Use {
    Role role = Role::Total;
    uint64_t start_line = 0;    ///< at which an extreme takes a value, whatever it held; 0 if there is none
    bool may_be_unset = false;  ///< the extreme of a piece may have no value, which isn't the same as 0
};
using Roles = std::map<std::string, Use>;

/// Finds the variables whose every use on a line is an update that some law covers, and turns those uses into
/// Update nodes, whose text is the variable's name.
Roles extract_updates(Program& program, const Settings& settings, Findings& findings);

/// Whether each line that makes a key in the table `inner` also makes it in `outer`. Looks at Update nodes.
bool has_keys_of(const Program& program, const std::string& outer, const std::string& inner);

/// Reads how END prints the totals and extremes, and replaces each such use with Nothing.
void extract_reports(Program& program, const Roles& roles, const Settings& settings, Findings& findings);

/// Finds how many earlier lines can reach the output, by every other variable.
void read_flow(const Program& program, const Roles& roles, Findings& findings);

/// The format's own text before a field. A combiner takes spaces before a number for padding, except for one that
/// parts it from other text on its line. That is the usual margin.
enum class Margin : uint8_t { Usual, FormatStart, Other };

struct Printed {
    Node* value = nullptr;
    bool as_number = false;
    uint64_t width = 0;
    bool is_flagged = false;  ///< padded on the right, or with zeros
    Margin margin = Margin::Other;
    size_t at = 0;  ///< in the shape
};

/// What a print statement writes.
struct Layout {
    std::string shape;
    /// The values that are written whole and as they are; for printf, those under a %d or %s.
    std::vector<Printed> parts;

    /// The value that starts the one line that is written, if it can be a number in a field that it may outgrow.
    Node* leading_number() const;
};

Layout layout_of(Node& print, const Settings& settings);

// files.cpp

/// Throws Veto if the program looks at which file it is in.
void forbid_file_state(const Program& program);

/// For files that are run apart: replaces all that starts afresh with each file by what carries no state.
void take_out_file_state(Program& program, Findings& findings);

}  // namespace kq::reading::awk
