// Feeds mutations of valid programs to each reader in synth/reading/. The sanitizers catch bad accesses, overflows and
// large allocations. No program is run.
// Usage: readers_test [ROUNDS [SEED]]

#include <sanitizer/common_interface_defs.h>

#include <algorithm>
#include <exception>

#include "reading/files.hpp"
#include "reading/findings.hpp"
#include "reading/reading.hpp"
#include "reading/regex.hpp"
#include "reading/text.hpp"
#include "tests/parsers/fuzzer.hpp"

namespace kq::reading {
namespace {

using testing::Fuzzer;
using testing::require;
using testing::Texts;

const Texts kAwk{
    R"(BEGIN {FS = OFS = ","; m["a"] = 1} NR > 1 && $1 in m {$2 = m[$1]; print} # note)",
    R"(function f(s, a,  r, i) {for (i = split(s, a); i; i--) r = r a[i]; return r} {print f($1, t), $(NF - 1)})",
    R"({i = 0; do {if ($i ~ /[/]a\/b/) continue; x = -$i ^ 2} while (i++ < 2); delete a; gsub("\x41", "b")} 1)",
    R"({n[$1]++; s[$1] += $2} END {for (k in n) printf "%-9s %7d %d\n", k, n[k], s[k]})",
    R"(NR == 1 {lo = hi = $1} $1 < lo {lo = $1} {hi = $1 > hi ? $1 : hi} END {print lo, hi})",
    R"(length($2) >= 16 || substr($0, 3, 2) == "ab" || index($3, "x") {printf "%5d %s\n", ++n, $0})",
    R"(NF && !seen[$1, tolower($2)]++)",
    R"(!($1 in s) {s[$1] = 1; print})",
    R"(BEGIN {while ((getline l < "t") > 0) k[l]} (NR - 1) % 4 == 2 && match($0, /a+/, m) {print p})",
    R"(/x/ {print NR ": odd" > "/dev/stderr"} {print p; p = RSTART + match($0, $1)})"};

const Texts kSed{R"(s/[/]\(a\)/\1/g;y/ab/cd/;\,a,Id # note)",
                 ":a;s/^.\\{1,9\\}$/ &/;ta",
                 "1{h;d};/x/{s//y/;p};G",
                 "$!N;s/\\n/ /;10~4l 5",
                 "2,+3d;5,$!a\\\ntext\n100q",
                 "x;G;3,~4b"};

const Texts kPerl{
    R"(s{(\d+)}{$1 * 2}ge; tr/a-z/A-Z/; print "$1\n" if /id=(\d+)$/ && $. > 1)",
    R"(chomp; my @w = split /,/; print join(" ", reverse @w[1..$#w]), $/ # note)",
    R"(for ($i = 0; $i < @F; $i++) {last if $F[$i] eq 'x'; print sort {$a <=> $b} map {$_ % 7} qw(1 2)})",
    R"(BEGIN {%m = (a => 1)} sub f {my ($t) = @_; return lc $t} if (/(a)/) {print f($1)} else {print $m{a}})",
    R"($c{$F[0]}++; $s += $F[3]; END {print "$_ $c{$_}" for keys %c})",
    R"(print unless $seen{$F[1]}++)",
    R"(next if 2..5; print "$.: $_")"};

const Texts kPython{
    "import sys, re\np = re.compile(r'(\\d+)')\nfor l in sys.stdin:\n m = p.search(l)\n if m: print(f'{m[1]:>5}')",
    "import sys\nsys.stdout.writelines(l[::-1] for l in sys.stdin if 'a' in l)",
    "import sys; [print(len(l), end='') for l in sys.stdin]",
    "import sys\nfor l in sys.stdin:\n try: n = int(l)\n except ValueError as e: continue\n print(n)  # note",
    R"(import sys
def twice(text):
  """Doc."""
  return text * 2
def main():
  for l in sys.stdin:
    print(twice(l))
main())"};

const Texts kShell{
    R"(set -eu; export LC_ALL=C; n=7; tr a-z A-Z | grep -v "x${n}" | sort -t $'\t')", R"(exec sed -E ${1:-3}d "$@")",
    R"(while IFS= read -r a b; do if [[ $a == x* ]]; then echo "${a^^} ${#b}"; else printf '%s\n' "$b"; fi; done)"};

/// A word on each line.
const Texts kArguments{"grep\n-iE\n--regexp=a{2,}\n-e\nb\n--\nfile",
                       "sort\n-t,\n-k2,3nr\n--key\n4.2",
                       "cut\n-d\n:\n-f1-3,7",
                       "tr\n-cs\n[:alpha:]a-z\\101\n[\\n*]",
                       "head\n-n\n5K",
                       "env\n-u\nA\nB=1\nnice\n-n5\ntimeout\n-s\nINT\n3\nuniq\n-cf2",
                       "xargs\n-n\n1\n-I{}\necho\n{}",
                       "awk\n-F\\t\n-v\nn=-1e3\n--source\n$2 > n\nm=2",
                       "sed\n-nE\n--expr=2p\n-e\n4p",
                       "perl\n-F,\n-Mstrict\n-lane\nprint",
                       "python3\n-u\n-c\nfor l in sys.stdin: pass"};

const Texts kPatterns{R"(^(ab|c[^x-z[:digit:]\]]){2,5}\1+.?$)", R"(\(a\|b\)\{3\}\<\w*\x41\101[]é-ü])",
                      R"((?<n>\d+?)(?!x)(?i:\p{Lu})\Q.*\E[\s\t-\x7f])"};

Texts being_read;

void show_culprit() {
    fprintf(stderr, "while reading: %s\n", os::display(being_read).c_str());
}

bool accepts_command(Texts words) {
    if (words.empty()) return false;
    being_read = words;
    const os::Command command = os::local_command(std::move(words));
    const FileReading on_files = read_file_use(command, {});
    require(!on_files.facts.may_decode || !on_files.facts.may_encode, "it both decodes and encodes");
    read_named_outputs(command);
    const Reading reading = read_command(command, {});
    const Memory& memory = reading.memory;
    require(memory.head_lines <= reachable_lines && memory.period >= 1 && memory.period <= reachable_lines,
            "a memory is out of the probes' reach");
    const auto breaks_a_line = [](const std::string& text) { return contains(text, '\n'); };
    require(std::ranges::none_of(reading.lines, breaks_a_line) && std::ranges::none_of(reading.literals, breaks_a_line),
            "a proposal has a newline");
    return reading.veto.empty();
}

void fuzz_programs(Fuzzer& fuzzer, const Texts& command, const Texts& programs) {
    fuzzer.run(command[0].c_str(), programs, [&](std::string_view program) {
        Texts words = command;
        words.emplace_back(program);
        return accepts_command(std::move(words));
    });
}

bool accepts_pattern(std::string_view pattern) {
    being_read = {std::string(pattern)};
    bool has_text = false;
    for (const Dialect dialect : {Dialect::Basic, Dialect::Extended, Dialect::Awk, Dialect::Perl}) {
        const Texts matches = example_matches(pattern, dialect);
        require(!matches.empty(), "a pattern has no example");
        has_text = has_text || !matches[0].empty();
    }
    return has_text;
}

/// Chains that are far longer than a mutation makes, and that no stack could follow by recursion.
void refuse_endless_chains() {
    const auto chain = [](const std::string& link) {
        std::string text;
        for (int count = 0; count < 50'000; ++count) text += link;
        return text;
    };
    for (const Texts& words : {Texts{"perl", "-e", "while (" + chain("my ") + ") {print}"},
                               Texts{"perl", "-ne", "print for " + chain("reverse ") + "1"},
                               Texts{"perl", "-ne", "print $1 if " + chain("1&&") + "$n"},
                               Texts{"awk", chain("!") + "1"}, Texts{"sed", chain("{")}}) {
        require(!accepts_command(words), "an endless chain was accepted");
    }
}

void fuzz_readers(int rounds, uint64_t seed) {
    Fuzzer fuzzer(rounds, seed);
    fuzz_programs(fuzzer, {"awk"}, kAwk);
    fuzz_programs(fuzzer, {"sed"}, kSed);
    fuzz_programs(fuzzer, {"perl", "-lane"}, kPerl);
    fuzz_programs(fuzzer, {"python3", "-c"}, kPython);
    fuzzer.run("arguments", kArguments, [](std::string_view text) { return accepts_command(split_at(text, '\n')); });
    // These take longer: a pattern is read in four dialects, and shell text is parsed by another process.
    Fuzzer slower(rounds / 5, seed);
    slower.run("patterns", kPatterns, accepts_pattern);
    fuzz_programs(slower, {"bash", "-c"}, kShell);
}

}  // namespace
}  // namespace kq::reading

int main(int argc, char** argv) {
    using namespace kq::reading;
    __sanitizer_set_death_callback(show_culprit);
    try {
        refuse_endless_chains();
        fuzz_readers(argc > 1 ? std::stoi(argv[1]) : 1000, argc > 2 ? std::stoull(argv[2]) : 1);
    } catch (const std::exception& error) {
        fprintf(stderr, "%s\n", error.what());
        show_culprit();
        return 1;
    }
}
