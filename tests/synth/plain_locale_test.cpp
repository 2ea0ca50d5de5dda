#include "tests/synth/support.hpp"

namespace kq::synth {
namespace {

using namespace std::string_literals;

TEST(PlainLocale, LeavesTheOtherCategoriesAsTheyWere) {
    const combine::PlainLocale order{.order = true};
    EXPECT_EQ(order.applied_to({.environment = {"LC_ALL=one", "LC_TIME=two", "LANG=three"}}).environment,
              (Words{"LANG=one", "LC_COLLATE=C"}));
    EXPECT_EQ(order.applied_to({.environment = {"LC_ALL=", "LC_TIME=two"}}).environment,
              (Words{"LC_ALL=", "LC_TIME=two", "LC_COLLATE=C"}));
    EXPECT_EQ(combine::PlainLocale().applied_to({.environment = {"LC_ALL=one"}}).environment, Words{"LC_ALL=one"});
}

TEST(PlainLocale, HasPlainCharactersOnlyForAscii) {
    const combine::PlainLocale both{.order = true, .characters = true};
    EXPECT_TRUE(both.given(std::string(200, 'a') + "\x7f\n"));
    for (const size_t before : {0, 63, 64, 199}) {
        EXPECT_FALSE(both.given(std::string(before, 'a') + "é" + std::string(99, 'a')));
        EXPECT_FALSE(both.given(std::string(before, 'a') + "\0\n"s));
    }
    EXPECT_TRUE(combine::PlainLocale{.order = true}.given("é\n"));
}

TEST_F(SynthTest, FindsWhereTheLocaleIsIdle) {
    const combine::PlainLocale sed = law_of({"sed", "s/[a-z]./<&>/"}).plain;
    EXPECT_TRUE(sed.order && sed.characters);
    EXPECT_TRUE(law_of({"awk", "{print length($1)}"}).plain.characters);
    const combine::PlainLocale sort = law_of({"sort", "-f"}).plain;
    EXPECT_TRUE(sort.order && !sort.characters);
    EXPECT_FALSE(law_of({"rev"}).plain);
}

TEST_F(SynthTest, KeepsALocaleThatIsPlainMixedOrMissing) {
    for (const auto& [name, value] : {std::pair{"LC_ALL", "C"}, {"LC_COLLATE", "POSIX"}, {"LC_ALL", "en_XX.UTF-8"}}) {
        os::Command sed = command({"sed", "s/a/b/"});
        sed.set_variable(name, value);
        EXPECT_FALSE(synthesizer.synthesize(sed, "").law.value().plain) << value;
    }
}

TEST_F(SynthTest, TriesThePlainLocaleOnRealData) {
    const combine::Law plain{.plain = {.characters = true}};
    EXPECT_TRUE(synthesizer.try_on(command({"sed", "s/./x/"}), plain, "a\nb\n", {"x\nx\n"}).law.plain);
    EXPECT_FALSE(synthesizer.try_on(command({"sed", "s/./x/"}), plain, "é\nb\n", {"x\nx\n"}).law.plain);
    const Trial differs = synthesizer.try_on(command({"sed", "s/a/é/;s/./x/"}), plain, "a\nb\n", {"x\nx\n"});
    EXPECT_FALSE(differs.refusal);
    EXPECT_FALSE(differs.law.plain);
}

}  // namespace
}  // namespace kq::synth
