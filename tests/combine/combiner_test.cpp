#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cereal/archives/binary.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>
#include <random>
#include <sstream>

#include "combine/semantics.hpp"

namespace kq::combine {
namespace {

using Outputs = std::vector<std::string>;

/// A combiner, two outputs, and its result. Each is run on pieces of two lines.
struct Rule {
    const char* combiner;
    const char* y1;
    const char* y2;
    const char* result;  // null: undefined
};

const std::vector<Rule> kRules = {
    {"add", "99999999999999999999", "1", "100000000000000000000"},
    {"add", "1", "-1", nullptr},
    {"concat", "a\n", "b", "a\nb"},
    {"swapped concat", "a\n", "b\n", "b\na\n"},
    {"first", "a", "b", "a"},
    {"second", "a", "b", "b"},
    {"front ' ' add", " 2", " 3", " 5"},
    {"back '\\n' add", "2\n", "3\n", "5\n"},
    {"back '\\n' add", "2\n", "", nullptr},
    {"fuse ',' add", "1,2", "3,4", "4,6"},
    {"fuse ',' add", "1,2", "3,4,5", nullptr},
    {"stitch first", "a\nb\n", "b\nc\n", "a\nb\nc\n"},
    {"stitch first", "a\n\n", "\nc\n", "a\n\nc\n"},
    {"stitch first", "", "c\n", "c\n"},
    {"stitch2 ' ' add first", "   9 a\n", "   1 a\n   1 b\n", "  10 a\n   1 b\n"},
    {"stitch2 ' ' add first", " 99 a\n", " 901 a\n", "1000 a\n"},
    {"stitch2 ' ' add first", "   1 \n", "   2 \n", "   3 \n"},
    {"offset '\\t' add", "  9\ta\n\n", "\n  1\tb\n", "  9\ta\n\n\n 10\tb\n"},
    {"back '\\n' sum", "-5\n", "3\n", "-2\n"},
    {"numbers max", "9.5\n", "10\n", "10\n"},
    {"numbers max", "\n", "-3\n", "-3\n"},
    {"numbers min", "1.0\n", "1\n", nullptr},
    {"numbers sum", "1e+06\n", "1\n", nullptr},
    {"numbers [same sum]", "2xx 4\n", "2xx 5\n", "2xx 9\n"},
    {"numbers [same sum]", "2xx 4\n", "3xx 5\n", nullptr},
    {"columns sum", "   9    1\n", "   1    1\n", "  10    2\n"},
    {"keyed ' ' sum", "a b 1\nc 2\n", "d 1\na b 4\n", "a b 5\nc 2\nd 1\n"},
    {"keyed ' ' sum", "a 1\na 2\n", "a 1\n", nullptr},
    {"counted ',' [sum max]", "1,7,a\n", "2,3,a\n", "3,7,a\n"},
    {"numbered ':'", "1:a\n", "2:b\n", "1:a\n4:b\n"},
    {"renumbered ':'", "1:a\n2:b\n", "2:c\n", "1:a\n2:b\n4:c\n"},
    {"renumbered ':'", "1:a\n", "2:c\n", nullptr},
    {"either [add concat]", "1", "x", "1x"},
};

Combiner parsed(const std::string& text) {
    const auto combiner = parse(text);
    if (!combiner) throw std::invalid_argument(text);
    return *combiner;
}

std::optional<std::string> streamed(const Combiner& g, const Outputs& outputs) {
    std::vector<Partial> partials;
    partials.reserve(outputs.size());
    for (const std::string& output : outputs) partials.push_back({output, 2});
    std::string out;
    return combine_all(g, partials, [&](std::string_view bytes) { out += bytes; }) ? std::optional(out) : std::nullopt;
}

std::optional<std::string> folded(const Combiner& g, const Outputs& outputs) {
    std::optional<std::string> result = outputs[0];
    for (size_t i = 1; i < outputs.size() && result; ++i) result = evaluate(g, {*result, 2 * i}, {outputs[i], 2});
    return result;
}

TEST(Combiner, BothEvaluatorsFollowEachRule) {
    for (const Rule& rule : kRules) {
        const auto expected = rule.result != nullptr ? std::optional<std::string>(rule.result) : std::nullopt;
        EXPECT_EQ(folded(parsed(rule.combiner), {rule.y1, rule.y2}), expected) << rule.combiner;
        EXPECT_EQ(streamed(parsed(rule.combiner), {rule.y1, rule.y2}), expected) << rule.combiner;
    }
}

TEST(Combiner, StreamingAgreesWithThePlainEvaluator) {
    const Outputs rows = {"", "\n", "a\n", "b\n", "  1 a\n", " 99 a\n", "  2 b\n", "1:a\n", "2:b\n", "a 1\n", "b -2\n"};
    const Outputs numbers = {"1\n", "99\n", "-4\n", "\n", "", " 7", "12", "3,4", "  1   2\n", " 99 998\n"};
    for (const Rule& rule : kRules) {
        const Combiner g = parsed(rule.combiner);
        int defined = 0;
        EXPECT_TRUE(rc::check(rule.combiner, [&] {
            Outputs pool = *rc::gen::arbitrary<bool>() ? rows : numbers;
            pool.insert(pool.end(), {rule.y1, rule.y2});
            if (*rc::gen::inRange(0, 4) != 0) std::erase_if(pool, [&](const std::string& y) { return !legal(g, y); });
            pool.emplace_back(rule.y1);
            Outputs outputs(*rc::gen::inRange(2, 6));
            for (std::string& output : outputs) {
                output = *rc::gen::elementOf(pool);
                if (*rc::gen::inRange(0, 5) == 4) output += *rc::gen::elementOf(pool);
            }
            // The paper admits a lone newline to this domain, but not what it concatenates to.
            if (g.op == Op::Stitch2) std::ranges::replace(outputs, std::string("\n"), std::string());
            const auto expected = folded(g, outputs);
            defined += expected ? 1 : 0;
            RC_ASSERT(streamed(g, outputs) == expected);
        }));
        EXPECT_TRUE(defined > 0 || rule.result == nullptr) << rule.combiner;
    }
}

TEST(Combiner, SurvivesPrintingAndCereal) {
    Outputs texts = {"merge -t, '-k 2' '\\x27'", "swapped rerun", "either [back '\\n' add swapped first]"};
    for (const Rule& rule : kRules) texts.emplace_back(rule.combiner);
    for (const std::string& text : texts) {
        EXPECT_EQ(print(parsed(text)), text);
        std::stringstream bytes;
        cereal::BinaryOutputArchive{bytes}(parsed(text));
        Combiner copy;
        cereal::BinaryInputArchive{bytes}(copy);
        EXPECT_EQ(copy, parsed(text));
    }
}

TEST(Combiner, WhateverParsesPrintsBackAndCanBeEvaluated) {
    std::mt19937 random(1);
    int accepted = 0;
    for (int i = 0; i < 20000; ++i) {
        const Rule& rule = kRules[random() % kRules.size()];
        const std::string other = kRules[random() % kRules.size()].combiner;
        std::string text = rule.combiner;
        text.replace(random() % (text.size() + 1), random() % 8, other, random() % other.size());
        if (random() % 4 == 0) text += static_cast<char>(random());
        const auto g = parse(text);
        if (!g) continue;
        ++accepted;
        ASSERT_EQ(parse(print(*g)), g) << text;
        ASSERT_EQ(streamed(*g, {rule.y1, rule.y2}), folded(*g, {rule.y1, rule.y2})) << text;
    }
    EXPECT_GT(accepted, 50);
}

}  // namespace
}  // namespace kq::combine
