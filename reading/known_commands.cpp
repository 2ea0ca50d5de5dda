#include "reading/known_commands.hpp"

#include <algorithm>
#include <array>

#include "reading/text.hpp"
#include "reading/tools.hpp"

namespace kq::reading {
namespace {

struct Interpreter {
    std::string_view names;
    ProgramReader read;
};
constexpr auto interpreters = std::to_array<Interpreter>({{"awk gawk mawk nawk original-awk goawk", read_awk},
                                                          {"sed gsed", read_sed},
                                                          {"perl", read_perl},
                                                          {"python pypy", read_python},
                                                          {"sh bash dash ash", read_shell},
                                                          {"env", read_env},
                                                          {"xargs", read_xargs}});

constexpr std::string_view unread_interpreters =
    "ruby node nodejs php lua luajit tclsh Rscript R julia raku guile deno bun zsh ksh mksh fish csh tcsh parallel";

struct NamedPrefix {
    std::string_view names;
    Prefix prefix;
};
constexpr auto prefixes = std::to_array<NamedPrefix>({{"nice", {{"n", "adjustment=n", true}}},
                                                      {"ionice", {{"cn", "class=c classdata=n", true}}},
                                                      {"stdbuf", {{"ioe", "input=i output=o error=e", true}}},
                                                      {"timeout", {{"ks", "kill-after=k signal=s", true}, 1}},
                                                      {"taskset", {{"", "", true}, 1}},
                                                      {"time", {{"fo", "format=f output=o", true}}},
                                                      {"nohup setsid busybox", {{"", "", true}}}});

constexpr std::string_view compressors =
    "gzip gunzip zcat zgrep zegrep zfgrep pigz unpigz bgzip bzip2 bunzip2 bzcat bzgrep lbzip2 pbzip2 xz unxz xzcat "
    "xzgrep zstd unzstd zstdcat zstdgrep lz4 lz4cat";

struct RuledOut {
    std::string_view names;
    const char* reason;
};
constexpr auto ruled_out = std::to_array<RuledOut>({
    {"shuf", "prints in a random order"},
    {"comm join diff cmp sdiff", "reads another file in step with its input"},
    {"column pr tsort ptx", "lays out each line by lines that may be far away"},
    {"dd od xxd hexdump base32 base64 basenc", "works on blocks of bytes, not lines"},
    {"bc dc m4 cpp ed ex sqlite3", "runs its input as a program"},
});

struct Tool {
    std::string_view names;
    void (*read)(const os::Command&, Findings&) = read_unknown;
    Sight sight = Sight::Neighbours;  // unless its reader finds otherwise
    std::string_view rare_state;      // subcommands and options for doubt_rare_state()
};
constexpr auto tools = std::to_array<Tool>({
    {"grep", read_grep},
    {"egrep", read_egrep},
    {"fgrep", read_fgrep},
    {"rg", read_ripgrep},
    {"tr", read_tr},
    {"cut", read_cut, Sight::OneLine},
    {"sort", read_sort, Sight::WholeInput},
    {"uniq", read_uniq},
    {"head tail", read_head_or_tail},
    {"paste", read_paste},
    {"iconv", read_iconv},
    {"tac", read_tac, Sight::WholeInput},
    {"nl", read_nl},
    {"fmt", read_fmt},
    {"col", read_col},
    {"cat", read_cat},
    {"tee", read_columns, Sight::OneLine},
    {"wc", read_columns, Sight::WholeInput},
    {"rev fold expand unexpand colrm", read_columns, Sight::OneLine},
    {"jq", read_jq, Sight::OneLine},
    {"mlr", read_miller, Sight::Neighbours,
     "step regularize fill-down count-similar fraction unsparsify uniq decimate --implode"},
    {"seqtk", read_unknown, Sight::Neighbours, "randbase dropse"},
    {"seqkit", read_unknown, Sight::Neighbours, "rename rmdup common --delete-matched"},
    {"samtools", read_unknown, Sight::Neighbours, "markdup rmdup fixmate collate"},
    {"bcftools", read_bcftools, Sight::Neighbours, "norm csq --SnpGap --IndelGap"},
    {"datamash", read_unknown, Sight::Neighbours, "rmdup dedup"},
});

/// Null if the name is in none of the rows.
template <class Row, size_t Count>
const Row* row_for(std::string_view name, const std::array<Row, Count>& rows) {
    const auto row = std::ranges::find_if(rows, [&](const Row& one) { return among(name, one.names); });
    return row == rows.end() ? nullptr : &*row;
}

}  // namespace

ProgramReader program_reader_for(const std::string& name) {
    // "python3.11" and "gawk-5.2" count without their versions.
    const Interpreter* const known = row_for(name.substr(0, name.find_last_not_of("0123456789.-") + 1), interpreters);
    return known != nullptr ? known->read : nullptr;
}

std::optional<Prefix> prefix_named(const std::string& name) {
    const NamedPrefix* const known = row_for(name, prefixes);
    return known != nullptr ? std::optional(known->prefix) : std::nullopt;
}

void read_tool(const std::string& name, const os::Command& command, Findings& findings) {
    const std::string stem = name.substr(0, name.find_first_of("0123456789"));
    for (const std::string& candidate : {name, stem}) {
        if (const RuledOut* const known = row_for(candidate, ruled_out)) return findings.rule_out(known->reason);
    }
    if (among(stem, unread_interpreters)) throw Veto("runs a program in a language that is not read");
    const Tool* const known = row_for(name, tools);
    const Tool tool = known != nullptr ? *known : Tool{};
    findings.sight = tool.sight;
    for (const std::string& word : command.argv) {
        // seqkit puts the number of each record in place of {nr}.
        const bool is_listed = among(word.substr(0, word.find('=')), tool.rare_state) || contains(word, "{nr}");
        if (!tool.rare_state.empty() && is_listed) doubt_rare_state(word, findings);
    }
    tool.read(command, findings);
}

bool is_compressor(const std::string& name) {
    return among(name, compressors);
}

bool treats_files_apart(const std::string& name) {
    return among(name, "grep egrep fgrep rg head tail tac");
}

bool never_reads_text(const std::string& name) {
    return only_takes_names(name) || among(name, "cp file install mv rsync scp tar tee unzip zip");
}

bool only_takes_names(const std::string& name) {
    return among(name,
                 "basename chgrp chmod chown dirname du echo find ln ls mkdir printf readlink realpath rm rmdir stat "
                 "touch truncate");
}

bool lets_python_see_folders(std::string_view word) {
    return among(
        word,
        "listdir scandir walk fwalk glob iglob rglob iterdir stat lstat getmtime getctime getsize shutil "
        "subprocess system popen tarfile zipfile filecmp pkgutil importlib ctypes eval exec getattr __import__ "
        "dataset read_parquet");
}

bool names_the_time(std::string_view word) {
    return among(word,
                 "time time_ns systime strftime localtime gmtime gettimeofday now utcnow today date Date srand mmin "
                 "mtime cmin ctime amin atime");
}

bool is_program_suffix(std::string_view suffix) {
    return among(suffix, "py pl awk jq sh rb R js lua mlr");
}

bool may_copy_to_files(const std::string& name) {
    return name == "tee";
}

bool shows_its_batches(const std::vector<std::string>& argv) {
    const std::string name = base_name(argv[0]);
    return among(name, "echo printf sort uniq tac paste wc du ls head tail") ||
           (name == "cat" && split_arguments(argv, {"", "number:n squeeze-blank:s"}).has("n b s"));
}

bool may_only_copy(const std::string& program) {
    return base_name(program) == "cat";
}

bool may_merge(const std::string& program) {
    return program.ends_with("sort");
}

}  // namespace kq::reading
