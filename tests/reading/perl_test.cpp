#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

TEST(Perl, FiltersWithoutState) {
    for (const char* code : {
             R"(print ucfirst lc if /\bking\b/)",
             R"(s/(\w+) (\w+)/$2 $1/g; tr/a-z/A-Z/; print)",
             R"(s{(\d+)}{$1 * 2}ge; print)",
             R"(print "$1\n" if /id=(\d+)$/)",
             R"(print $& while /\w+/g)",
             R"(next unless /(a+)/; print $1)",
             R"(/(a+)/ and print $1)",
             R"(if (/(a)/ && length > 3) {print $1} else {print "-"})",
             R"(chomp; my @w = split /,/; print join(" ", reverse @w), $/)",
             R"(print join ",", @F[1..$#F])",
             R"($, = "\t"; print sort {$a <=> $b} map {$_ % 7} @F)",
             R"($s = 0; $s += $_ for @F; print $s / 2)",
             R"(for ($i = 0; $i < @F; $i++) {last if $F[$i] eq "x"; print $F[$i]})",
             R"(my %c; $c{$_}++ for @F; print scalar keys %c)",
             R"(BEGIN {%m = (a => 1, s => 2)} print $m{$F[0]} // $m{s})",
             R"(($x, $y) = @F; print "$y $x" # comment)",
         }) {
        expect_summaries({"perl", "-lane"}, {{code, ""}});
    }
}

TEST(Perl, Memory) {
    expect_summaries({"perl", "-F,", "-lane"},
                     {{"print if $. > 1", "head=1"},
                      {"print if 2..5", "head=5"},
                      {"print if $. % 4 == 2", "period=4"},
                      {R"(print "$.: $_")", "numbers"},
                      {"print unless $seen{$F[1]}++", "seen"},
                      {"$n++ if /x/; END {print $n}", "totals ends"},
                      {"}{ print $.", "totals ends"},
                      {"$s += $F[3]; END {print $s}", "totals ends sums=,4"},
                      {R"($c{$F[0]}++; END {print "$_ $c{$_}" for keys %c})", "totals hash ends"},
                      {R"(BEGIN {print "title"} print)", "ends"}});
}

TEST(Perl, StateThatProbesCouldMiss) {
    for (const char* code : {"print if /a/ .. /b/",
                             "print if 1..120000",
                             "next if /a/; print if 2..5",
                             "print if $. == 150000",
                             "print if $. > 300 * 500",
                             "print if $. % 2 ** 17",
                             "print int($. / 5000)",
                             "$on = 1 if /x/; print if $on",
                             "print if $on ||= /x/",
                             "print if ++$n > 5000",
                             "$n++; print if $n > 5000",
                             "print $p; $p = $_",
                             "/(rare)/; print $1",
                             "print $1 if /(a)/ or /b/",
                             "print $1 unless /(a)/",
                             "my $x if 0; print $x++",
                             "last if /x/; print",
                             "exit if /x/; print",
                             "print if eof",
                             "binmode STDOUT, ':utf8' if /x/; print",
                             "$_ .= <> if /x/; print",
                             "push @a, $_; END {print @a}",
                             "$n++; END {print $n > 9999}",
                             "$n++; print 7 if /rare/; END {print $n}",
                             "$s += $F[0] / 3; END {print $s}",
                             R"($\ = "!" if /x/; print)",
                             R"(BEGIN {$/ = ""} print)",
                             "BEGIN {$n = 9999} print if $n-- > 0",
                             "BEGIN {@a = (1)} if (/x/) {$_++ for @a} print @a",
                             "BEGIN {$t = 'a'} $t =~ s/a/b/ if /x/; print $t",
                             "BEGIN {$t = 'a'} ($t) = @F if /x/; print $t",
                             "BEGIN {$t = 1} sub f {$_[0]++} f($t) if /x/; print $t",
                             R"(print "@{[$n++]}")",
                             "s/x/$n++/e; print",
                             "print if m?x?",
                             "print if rand() < 2",
                             "$ENV{A} = 1 if /x/; print $ENV{A}",
                             "print $ARGV",
                             "print \"open"}) {
        expect_summaries({"perl", "-lane"}, {{code, "veto"}});
    }
}

TEST(Perl, SwitchesAndScripts) {
    for (const char* option : {"-0777", "-00", "-i", "-s", "-MTie::File", "-Mstrict;$n++"}) {
        EXPECT_EQ(summary(read({"perl", option, "-pe", "s/a/b/"})), "veto") << option;
    }
    EXPECT_EQ(summary(read({"perl", "-e", "print reverse <>"})), "veto");
    EXPECT_EQ(summary(read({"perl", "-e", "print uc while <STDIN>"})), "");
    const ScriptFile script(
        "#!/usr/bin/perl -w\nuse strict;\nmy $width = shift // 3;\nsub cut { my ($t) = @_; return substr($t, 0, 3) }\n"
        "while (my $line = <STDIN>) {\n  chomp $line;\n  print cut($line) x $width, \"\\n\";\n}\n");
    EXPECT_EQ(read({script.path()}).veto, "");
    const ScriptFile slurping("#!/usr/bin/perl -0777 -p\ns/a/b/\n");
    EXPECT_EQ(summary(read({"perl", "-p", slurping.path()})), "veto");
}

TEST(Perl, ProposedLinesReachThePattern) {
    const Words words = {"perl", "-ne", R"(print if /^id-\d{3}[xy]$/)"};
    std::string input;
    for (const std::string& line : read(words).lines) input += line + "\n";
    EXPECT_NE(output_of(words, input), "");
}

}  // namespace
}  // namespace kq::reading
