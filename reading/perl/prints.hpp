#pragma once

#include <string>
#include <vector>

#include "reading/perl/walker.hpp"

/// Whether a combiner can always find the numbers that a program prints. Each function throws Veto if not.
/// `ends_lines`: each print adds a newline.
namespace kq::reading::perl {

/// Under -p, the line is printed behind its number.
void add_echo(Walker& lines, const std::vector<Tokens>& each_line, bool ends_lines);

/// If the line number is printed, it must start every line of the output. `line` is the variable that holds the input.
void check_numbering(const Walker& lines, const std::string& line, bool ends_lines);

void check_totals_apart(const std::vector<Tokens>& report, bool ends_lines);

}  // namespace kq::reading::perl
