// Prints a line of NAME=VALUE words for the reading of each command on stdin, or "veto".
// Each of a command's words ends in NUL, and an empty word ends the command.

#include <iostream>
#include <string>
#include <vector>

#include "reading/reading.hpp"

namespace kq::reading {
namespace {

void print_reading(const Reading& reading) {
    if (!reading.veto.empty()) {
        std::cout << "veto";
        return;
    }
    const Memory& memory = reading.memory;
    std::cout << "head=" << memory.head_lines << " before=" << memory.before_lines << " period=" << memory.period
              << " numbers=" << memory.numbers_lines << " totals=" << memory.totals << " extremes=" << memory.extremes
              << " seen=" << memory.seen_set << " hash=" << memory.hash_order << " ends=" << memory.acts_at_ends;
    for (const Join join : memory.joins) {
        std::cout << " join=" << (join == Join::Sum ? "sum" : join == Join::Min ? "min" : "max");
    }
    for (const uint32_t field : reading.summed.fields) std::cout << " field=" << field;
}

}  // namespace
}  // namespace kq::reading

int main() {
    std::vector<std::string> words;
    for (std::string word; std::getline(std::cin, word, '\0');) {
        if (!word.empty()) {
            words.push_back(word);
            continue;
        }
        kq::reading::print_reading(kq::reading::read_command(kq::os::local_command(words), {}));
        std::cout << '\n' << std::flush;
        words.clear();
    }
}
