#pragma once

#include <cstdint>
#include <cstdio>
#include <functional>
#include <random>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace kq::testing {

using Texts = std::vector<std::string>;

inline void require(bool holds, const char* what) {
    if (!holds) throw std::logic_error(what);
}

/// Feeds a parser mutations of valid texts.
class Fuzzer {
public:
    Fuzzer(int rounds, uint64_t seed) : rounds_(rounds), random_(seed) {}

    /// `accepts` parses a text, and checks what it got.
    void run(const char* name, const Texts& seeds, const std::function<bool(std::string_view)>& accepts) {
        for (const std::string& seed : seeds) require(accepts(seed), "a valid text was refused");
        int accepted = 0;
        for (int round = 0; round < rounds_; ++round) {
            std::string text = seeds[below(seeds.size())];
            for (size_t left = 1 + below(3); left > 0; --left) mutate(text, seeds[below(seeds.size())]);
            // With no spare capacity and no terminator, a read past the end is seen.
            const std::vector<char> exact(text.begin(), text.end());
            accepted += accepts({exact.data(), exact.size()}) ? 1 : 0;
        }
        printf("%s: %d of %d mutations accepted\n", name, accepted, rounds_);
        require(accepted > 0 && accepted < rounds_, "the mutations all fared alike");
    }

private:
    size_t below(size_t limit) { return random_() % limit; }

    static std::string bytes_of(uint64_t number) { return {reinterpret_cast<const char*>(&number), sizeof number}; }

    void mutate(std::string& text, const std::string& other) {
        const size_t at = below(text.size() + 1);
        const std::string part = other.substr(below(other.size()), 1 + below(24));
        switch (below(8)) {
            case 0: text.replace(at, 1, 1, static_cast<char>(below(256))); break;
            case 1: text.replace(at, 1, 1, static_cast<char>(text[at] ^ 1 << below(8))); break;
            case 2: text.erase(at, 1 + below(8)); break;
            case 3: text.resize(at); break;
            case 4: text.insert(at, part); break;
            case 5: text.replace(at, sizeof(uint64_t), bytes_of(~uint64_t{0} >> below(64))); break;
            case 6: text.insert(at, std::to_string(~uint64_t{0} >> below(64))); break;
            default:
                for (size_t left = below(200); left > 0; --left) text.insert(at, part);
        }
    }

    int rounds_;
    std::mt19937_64 random_;
};

}  // namespace kq::testing
