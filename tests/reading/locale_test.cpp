#include <gtest/gtest.h>

#include "tests/reading/support.hpp"

namespace kq::reading {
namespace {

void expect_use(LocaleUse use, const std::vector<Words>& commands) {
    for (const Words& words : commands) EXPECT_EQ(read(words).locale_use, use) << os::display(words);
}

TEST(Locale, ProgramsThatKeepToAscii) {
    expect_use(LocaleUse::Order, {{"sort", "-t", "é", "-k2"}});
    expect_use(
        LocaleUse::Patterns,
        {{"sed", "-E", R"(s/([a-z]+) (\w+)\./\2\t\U\1/)"}, {"grep", "-i", "[[:upper:]-]"}, {"grep", "-w", "word"}});
    expect_use(LocaleUse::Text, {{"awk", "-v", "p=^a", R"($1 ~ p {printf "%-5s %d%%\047\n", toupper($1), length})"},
                                 {"awk", "/[a-z]/ {split($0, a); print a[NF-1]}"}});
    EXPECT_EQ(read({"sed", R"(s/\[[0-9]*-[^]a-f0-9-]/x-y/)"}).ranges, (Words{"0-9", "a-f"}));
}

TEST(Locale, ProgramsThatMayMeetOtherCharacters) {
    expect_use(LocaleUse::Any, {{"sed", "s/e/é/"},
                                {"sed", R"(s/e/\xc3\xa9/;s/./x/g)"},
                                {"sed", R"(s/e/\d233/)"},
                                {"sed", R"(s/e/\o351/)"},
                                {"grep", "[[=e=]]"},
                                {"grep", "é*"},
                                {"grep", "-f", "patterns"},
                                {"awk", R"({print length($0 "\303\251")})"},
                                {"awk", "-v", R"(e=\303\251)", "{print length($0 e)}"},
                                {"awk", "-Fé", "{print NF}"},
                                {"awk", R"({printf "%2c\n", $1})"},
                                {"awk", R"({printf "%'d\n", $1})"},
                                {"awk", "{print sprintf($1, $2)}"},
                                {"awk", R"(BEGIN {CONVFMT = "%c"} {print $1 / 2 ""})"},
                                {"awk", R"(/rare/ {print ENVIRON["LC_ALL"]})"},
                                {"awk", R"({print strftime("%B", $1)})"},
                                {"awk", "$1 ~ $2"},
                                {"awk", R"(BEGIN {getline e < "side"} {print length(e)})"},
                                {"perl", "-pe", "s/a/b/"},
                                {"iconv", "-t", "utf-8"}});
}

TEST(Locale, PatternsThatMatchOtherAsciiInOtherLocales) {
    expect_use(LocaleUse::Any, {{"grep", "-w", "[-0-9]*"},
                                {"grep", "--word-regexp", "-e", "a", "-e", ""},
                                {"grep", "-i", "[a-Z]"},
                                {"sed", "s/[ -~]//"},
                                {"sed", R"(s/[\t-z]//)"},
                                {"awk", "/[A-z]/"},
                                {"awk", "-F", "[A-z]", "{print $1}"}});
}

TEST(Locale, AWrapperMayUseItsVariables) {
    expect_use(LocaleUse::Any, {{"env", "LC_COLLATE=en_US.UTF-8", "sort"}, {"sh", "-c", "sed s/a/b/"}});
}

}  // namespace
}  // namespace kq::reading
