// Readers for the arguments of compiled tools. Each proposes inputs, forbids, or says what the arguments mean: that the
// numbers of `cut` are columns, say, so that probes needn't pass them as counts of lines.

#include "reading/tools.hpp"

#include <algorithm>
#include <map>

#include "reading/arguments.hpp"
#include "reading/ascii.hpp"
#include "reading/readers.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr size_t pattern_file_bytes = 64 << 10;
constexpr size_t patterns_from_a_file = 12;
constexpr const char* nul_records = "reads records that end in NUL, not lines";

/// Each run of digits in `word`, scaled by a unit that follows it (4K, 1MiB).
std::vector<uint64_t> numbers_in(std::string_view word) {
    std::vector<uint64_t> numbers;
    for (Cursor cursor(word); cursor.take_until("0123456789"), !cursor.done();) {
        uint64_t number = whole_number(cursor.take_while(is_digit)).value_or(0);
        const std::string_view unit = cursor.take_while(is_letter);
        uint64_t factor = unit == "b" ? 512 : 1;
        const size_t power = unit.empty() ? std::string::npos : std::string_view("kKmMgGtTpPeE").find(unit[0]);
        if (power != std::string::npos && (unit.size() == 1 || among(unit.substr(1), "B iB"))) {
            factor = uint64_t{1} << (10 * (power / 2 + 1));
        }
        if (unit == "e" && is_digit(cursor.peek())) {
            factor = 1;
            for (uint64_t i = std::min<uint64_t>(whole_number(cursor.take_while(is_digit)).value_or(0), 18); i > 0;
                 --i) {
                factor *= 10;
            }
        }
        number = std::min(number, (uint64_t{1} << 62) / factor) * factor;
        numbers.push_back(number);
    }
    return numbers;
}

void propose_numbers(const Arguments& arguments, Findings& findings) {
    for (const Option& option : arguments.options) {
        for (uint64_t number : numbers_in(option.value)) findings.add_number(number);
    }
}

void propose_delimiters(const std::optional<std::string>& text, Findings& findings) {
    if (!text) return;
    for (char c : *text) findings.add_delimiter(c);
    findings.add_literal(*text);
}

bool is_plain_word(const std::string& pattern) {
    return !pattern.empty() && std::ranges::all_of(pattern, is_word);
}

/// ripgrep takes more arguments from a file of settings, one on each line.
std::vector<std::string> with_settings(const os::Command& command) {
    std::vector<std::string> argv = command.argv;
    const std::optional<std::string> path = command.variable("RIPGREP_CONFIG_PATH");
    if (!path) return argv;
    std::vector<std::string> words = split_at(file_start(command, *path, pattern_file_bytes).value_or(""), '\n');
    for (std::string& word : words) word.erase(0, word.find_first_not_of(" \t"));
    std::erase_if(words, [](const std::string& word) { return word.empty() || word[0] == '#'; });
    argv.insert(argv.begin() + 1, words.begin(), words.end());
    return argv;
}

/// `dialect` is that of its patterns, unless an option says otherwise.
void read_searcher(const os::Command& command, Dialect dialect, bool is_ripgrep, Findings& findings) {
    const Arguments arguments =
        split_arguments(is_ripgrep ? with_settings(command) : command.argv,
                        {is_ripgrep ? "efmABCrgtTMjE" : "efmABCdD",
                         "regexp=e file=f max-count=m after-context=A before-context=B context=C byte-offset:b "
                         "null-data:z null:Z extended-regexp:E fixed-strings:F perl-regexp:P count:c color:_ colour:_ "
                         "label=_ include=_ exclude=_ binary-files=_ binary:_ initial-tab:T multiline:z "
                         "word-regexp:w replace=r"});
    const bool is_fixed = dialect == Dialect::Fixed || arguments.has("F");
    if (arguments.has("E") && !is_ripgrep) dialect = Dialect::Extended;
    if (arguments.has("P")) dialect = Dialect::Perl;
    if (is_fixed) dialect = Dialect::Fixed;
    const bool looks_at_all = split_arguments(command.argv, {"ef", "count:c line-number:n"}).has("c n l L q");
    findings.sight = looks_at_all ? Sight::WholeInput : Sight::OneLine;

    std::vector<std::string> texts;
    if (!arguments.has("e f") && !arguments.operands.empty()) texts.push_back(arguments.operands[0]);
    for (const Option& option : arguments.options) {
        if (option.name == "e") texts.push_back(option.value);
        if (option.name == "f") texts.push_back(file_start(command, option.value, pattern_file_bytes).value_or(""));
    }
    std::string all_texts;
    for (const std::string& text : texts) {
        all_texts += text + "\n";
        const std::vector<std::string> patterns = split_at(text, '\n');
        const size_t step = patterns.size() / patterns_from_a_file + 1;
        for (size_t i = 0; i < patterns.size(); i += step) findings.add_pattern(patterns[i], dialect);
    }
    // grep -w treats an empty match in one way where a character is a byte, and in another elsewhere.
    const bool may_differ = arguments.has("w") && !std::ranges::all_of(texts, is_plain_word);
    if (!is_ripgrep && !arguments.has("f") && !may_differ) read_locale_use(all_texts, findings);
    for (uint64_t count : numbers_in(arguments.value("m").value_or(""))) findings.add_threshold(count);
    if (arguments.has("m")) findings.rule_out_cuts("stops after a count of matches");
    if (arguments.has("A B C 0 1 2 3 4 5 6 7 8 9")) findings.rule_out("prints the lines around each match");
    if (arguments.has("b")) findings.rule_out_cuts("prints byte offsets");
    if (arguments.has("T") && !is_ripgrep) findings.rule_out_cuts("pads to a width that depends on the input's size");
    if (arguments.has("z") || (is_ripgrep && arguments.has("U"))) findings.rule_out_cuts("matches across lines");
}

/// The characters that one of tr's sets names, with only the ends of a range or a sample of a class.
std::string set_members(const std::string& set) {
    const std::string text = unescape(set);
    std::string members;
    for (Cursor cursor(text); !cursor.done();) {
        if (cursor.eat("[:")) {
            const std::string name(cursor.take_quoted(":]").value_or(""));
            for (const std::string& match : example_matches("[[:" + name + ":]]", Dialect::Basic)) members += match;
        } else {
            members += cursor.next();
            if (cursor.rest().size() > 1) cursor.eat("-");
        }
    }
    return members;
}

}  // namespace

void read_grep(const os::Command& command, Findings& findings) {
    read_searcher(command, Dialect::Basic, false, findings);
}

void read_egrep(const os::Command& command, Findings& findings) {
    read_searcher(command, Dialect::Extended, false, findings);
}

void read_fgrep(const os::Command& command, Findings& findings) {
    read_searcher(command, Dialect::Fixed, false, findings);
}

void read_ripgrep(const os::Command& command, Findings& findings) {
    read_searcher(command, Dialect::Perl, true, findings);
}

void read_tr(const os::Command& command, Findings& findings) {
    constexpr size_t most_members = 8;
    const Arguments arguments = split_arguments(command.argv, {"", "squeeze-repeats:s"});
    if (!arguments.has("s")) findings.sight = Sight::OneLine;
    for (const std::string& set : arguments.operands) {
        const std::string members = set_members(set);
        findings.add_literal(members);
        for (char c : members.substr(0, most_members)) {
            if (c <= 0 || c == '\n') continue;
            // A run that is squeezed may cross a seam, so lines must start and end with these.
            if (arguments.has("s")) findings.add_line(std::string{c, c, 'x', c, c});
            if (members.size() <= 2 && !is_word(c)) findings.add_delimiter(c);
        }
    }
}

void read_cut(const os::Command& command, Findings& findings) {
    const Arguments arguments = split_arguments(
        command.argv, {"bcdf", "bytes=b characters=c delimiter=d fields=f output-delimiter=_ zero-terminated:z"});
    propose_numbers(arguments, findings);
    if (arguments.has("z") || arguments.value("d") == "\n") findings.rule_out(nul_records);
    const std::string delimiter = arguments.has("f") ? arguments.value("d").value_or("\t") : "";
    propose_delimiters(delimiter, findings);
    if (findings.numbers.empty()) return;
    std::string line = "a";
    for (uint64_t i = 1; i <= std::min<uint64_t>(std::ranges::max(findings.numbers), 4000); ++i) {
        line += delimiter + static_cast<char>('a' + i % 26);
    }
    findings.add_line(line);
}

void read_sort(const os::Command& command, Findings& findings) {
    const Arguments arguments = split_arguments(
        command.argv, {"kotST",
                       "key=k field-separator=t output=o buffer-size=S temporary-directory=T parallel=_ sort=W "
                       "random-sort:R random-source=_ zero-terminated:z check:c merge:m reverse:r stable:s "
                       "month-sort:M human-numeric-sort:h version-sort:V general-numeric-sort:g"});
    propose_delimiters(arguments.value("t"), findings);
    std::string orders;
    for (const Option& option : arguments.options) {
        if (option.name.size() == 1) orders += option.name;
        if (option.name == "W" && !option.value.empty())
            orders += "RMVhg"[std::min<size_t>(4, std::string_view("rmvh").find(option.value[0]))];
        if (option.name != "k") continue;
        orders += option.value;
        for (uint64_t number : numbers_in(option.value)) findings.add_number(std::min<uint64_t>(number, 4000));
    }
    static const std::map<char, std::string_view> keys = {
        {'M', "Jan Feb Aug Dec"}, {'h', "2K 900 1M 3G"}, {'V', "1.10 1.9 1.2.3"}, {'g', "1e3 2.5e-1 20"}};
    for (const auto& [order, samples] : keys) {
        if (!contains(orders, order)) continue;
        for (const std::string& sample : split_at(samples, ' ')) findings.add_pattern(sample, Dialect::Fixed);
    }
    findings.locale_use = LocaleUse::Order;
    findings.orders_floats = contains(orders, 'g');
    const bool cuts_words = contains(orders, '.') || std::ranges::any_of(arguments.value("t").value_or(""), is_word);
    if (findings.orders_floats && cuts_words) findings.rule_out("could read a NaN in the middle of a word");
    if (contains(orders, 'R')) findings.rule_out("prints in a random order");
    if (arguments.has("z")) findings.rule_out(nul_records);
    if (arguments.has("c C m")) findings.rule_out("depends on whether its whole input is in order");
}

void read_uniq(const os::Command& command, Findings& findings) {
    const Arguments arguments = split_arguments(
        command.argv, {"fsw", "skip-fields=f skip-chars=s check-chars=w ignore-case:i zero-terminated:z"});
    propose_numbers(arguments, findings);
    if (arguments.has("z")) findings.rule_out(nul_records);
    if (arguments.has("i")) {
        findings.add_line("word");
        findings.add_line("WORD");
    }
    // Short probe lines differ within their first few characters, and then -w changes nothing.
    if (whole_number(arguments.value("w").value_or("0")).value_or(0) > 2) {
        findings.rule_out("takes lines that share a long prefix as equal");
    }
}

void read_head_or_tail(const os::Command& command, Findings& findings) {
    const Arguments arguments = split_arguments(command.argv, {"nc", "lines=n bytes=c follow:f zero-terminated:z"});
    std::string old_style;  // head -15, tail +2
    for (size_t i = 1; i < command.argv.size(); ++i) {
        const std::string& word = command.argv[i];
        if (word.size() > 1 && contains("+-", word[0]) && is_digit(word[1])) old_style = word;
    }
    const std::string count = arguments.value("n c").value_or("");
    for (uint64_t number : numbers_in(count + " " + old_style)) findings.add_threshold(number);
    if (count.empty() && old_style.empty()) findings.add_threshold(10);
    if (arguments.has("z")) findings.rule_out(nul_records);
    if (arguments.has("f F")) findings.rule_out("waits for its input to grow");
}

void read_paste(const os::Command& command, Findings& findings) {
    const Arguments arguments = split_arguments(command.argv, {"d", "delimiters=d serial:s zero-terminated:z"});
    const std::string delimiters = unescape(arguments.value("d").value_or("\t"));
    for (char c : delimiters) findings.add_delimiter(c);
    const size_t period = arguments.has("s") ? delimiters.size() : std::ranges::count(arguments.operands, "-");
    if (period > 1) findings.add_threshold(period);
    if (arguments.has("z")) findings.rule_out(nul_records);
    if (!arguments.has("s") && arguments.operands.size() > std::max<size_t>(period, 1)) {
        findings.rule_out("reads another file in step with its input");
    }
}

void read_iconv(const os::Command& command, Findings& findings) {
    const Arguments arguments = split_arguments(command.argv, {"fto", "from-code=f to-code=t output=o"});
    const auto names_one_of = [&](std::string_view option, std::string_view parts) {
        std::string code;
        for (char c : arguments.value(option).value_or("")) {
            if (is_word(c) && c != '_') code += static_cast<char>(c | ' ');
        }
        return std::ranges::any_of(split_at(parts, ' '), [&](const std::string& part) { return contains(code, part); });
    };
    if (names_one_of("f", "utf16 utf32 ucs unicode wchar ebcdic"))
        findings.rule_out("reads text whose newline isn't one byte");
    if (names_one_of("f", "2022 utf7") || names_one_of("t", "2022 utf7")) findings.rule_out("keeps a shift state");
}

void read_tac(const os::Command& command, Findings& findings) {
    if (split_arguments(command.argv, {"s", "separator=s before:b regex:r"}).has("s b r")) {
        findings.rule_out("reads records that aren't lines");
    }
}

/// Tools whose numbers count columns, never lines.
void read_columns(const os::Command& command, Findings& findings) {
    for (size_t i = 1; i < command.argv.size(); ++i) {
        if (contains(command.argv[i], '/')) continue;
        for (uint64_t number : numbers_in(command.argv[i])) findings.add_number(number);
    }
}

void read_cat(const os::Command& command, Findings& findings) {
    read_columns(command, findings);
    if (split_arguments(command.argv, {}).options.empty()) findings.sight = Sight::OneLine;
}

void read_fmt(const os::Command& command, Findings& findings) {
    read_columns(command, findings);
    if (split_arguments(command.argv, {"wgp", "prefix=p width=w goal=g"}).has("p")) {
        findings.rule_out("joins only the lines that have a prefix");
    }
}

/// SO and SI choose a character set, and ESC and VT move to another line.
void read_col(const os::Command& command, Findings& findings) {
    read_columns(command, findings);
    findings.mode_texts = {"\x0e", "\x0f", "\x1b", "\v"};
}

/// A line of "\\:" starts a section, and with it another count.
void read_nl(const os::Command& command, Findings& findings) {
    const Arguments arguments =
        split_arguments(command.argv, {"bdfhilnsvw", "section-delimiter=d join-blank-lines=l body-numbering=b"});
    if (arguments.has("d")) findings.rule_out("restarts its count at a line that marks a section");
    if (arguments.has("l")) findings.rule_out("counts runs of blank lines");
    findings.mode_texts = {"\\:"};
}

/// Its `filter` has short options for the distance between calls.
void read_bcftools(const os::Command& command, Findings& findings) {
    read_unknown(command, findings);
    if (std::ranges::count(command.argv, "filter") == 0) return;
    for (const std::string& word : command.argv) {
        if (among(word.substr(0, 2), "-g -G")) doubt_rare_state(word, findings);
    }
}

void doubt_rare_state(const std::string& word, Findings& findings) {
    findings.forbid("has `" + word + "`, which may carry state from one rare record to another");
}

/// Miller's verbs are compiled in, but two of them run a program. So may a file of arguments.
void read_miller(const os::Command& command, Findings& findings) {
    read_unknown(command, findings);
    for (const std::string& word : command.argv) {
        if (among(word, "put filter")) findings.forbid("has a `" + word + "` expression, which is not read");
        if (word == "-s" && &word == &command.argv[1])
            findings.forbid("takes its verbs from a file, which is not read");
    }
}

void read_jq(const os::Command& command, Findings& findings) {
    const Arguments arguments =
        split_arguments(command.argv, {"f", "slurp:s null-input:n from-file=f exit-status:e raw-input:R"});
    findings.files.may_join_lines = arguments.has("R");
    findings.counts_within_files = true;  // a value may take several lines
    if (arguments.has("s n f e --stream --seq")) findings.rule_out("may act on its input as a whole");
    std::string object;
    for (const std::string& operand : arguments.operands) {
        for (Cursor cursor(operand); !cursor.done();) {
            const bool is_key = cursor.eat(".");
            const std::string word(cursor.take_while(is_word));
            if (is_key && is_identifier(word)) object += (object.empty() ? "\"" : ",\"") + word + "\":1";
            if (!is_key && among(word, "input inputs input_line_number input_filename halt halt_error now")) {
                findings.rule_out("uses " + word + ", which looks past one value");
            }
            if (!is_key && word.empty()) cursor.next();
        }
    }
    findings.add_line("{" + object + "}");
}

void read_unknown(const os::Command& command, Findings& findings) {
    findings.is_unknown = findings.hides_children = true;
    for (size_t i = 1; i < command.argv.size(); ++i) {
        std::string_view word = command.argv[i];
        if (word.starts_with("/dev/") || file_start(command, command.argv[i], 0)) continue;
        const bool is_long_option = word.starts_with("--") && !is_digit(Cursor(word).peek(2));
        if (is_long_option) word.remove_prefix(std::min(word.find('='), word.size() - 1) + 1);
        for (uint64_t number : numbers_in(word)) {
            findings.add_number(number);
            findings.add_threshold(number);
        }
        if (!is_long_option && word.starts_with('-')) word.remove_prefix(std::min<size_t>(word.size(), 2));
        if (word.empty()) continue;
        if (word.size() == 1 && !is_word(word[0])) findings.add_delimiter(word[0]);
        findings.add_literal(word);
        findings.add_pattern(word, Dialect::Perl);
    }
    propose_constants(command, findings);
}

}  // namespace kq::reading
