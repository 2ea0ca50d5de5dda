#include <elf.h>

#include <algorithm>
#include <cstring>

#include "reading/arguments.hpp"
#include "reading/readers.hpp"
#include "reading/text.hpp"

namespace kq::reading {
namespace {

constexpr size_t largest_program = 1 << 20;
/// More than this are mostly messages, which would crowd the probes.
constexpr size_t most_constants = 48;

template <class Header>
Header header_at(std::string_view image, uint64_t offset) {
    Header header{};
    if (offset <= image.size() && sizeof header <= image.size() - offset) {
        std::memcpy(&header, image.data() + offset, sizeof header);
    }
    return header;
}

std::string read_only_data(std::string_view image) {
    const auto file = header_at<Elf64_Ehdr>(image, 0);
    if (!image.starts_with(ELFMAG) || file.e_ident[EI_CLASS] != ELFCLASS64) return {};
    const auto section = [&](size_t index) {
        return header_at<Elf64_Shdr>(image, file.e_shoff + index * sizeof(Elf64_Shdr));
    };
    const auto from = [&](uint64_t offset) { return image.substr(std::min<uint64_t>(offset, image.size())); };
    const uint64_t names = section(file.e_shstrndx).sh_offset;
    std::string data;  // some linkers leave several sections
    for (size_t i = 0; i < file.e_shnum && data.size() < largest_program; ++i) {
        const Elf64_Shdr one = section(i);
        if (from(names + one.sh_name).starts_with(".rodata")) {
            data += from(one.sh_offset).substr(0, one.sh_size);
            data += '\0';
        }
    }
    return data;
}

}  // namespace

void propose_constants(const os::Command& command, Findings& findings) {
    const std::string image = file_start(command, command.program, largest_program).value_or("");
    std::vector<std::string> constants = split_at(read_only_data(image), '\0');
    std::erase_if(constants, [](const std::string& text) {
        return text.size() < 2 ||
               !std::ranges::all_of(text, [](char c) { return (c >= ' ' && c <= '~') || c == '\n'; });
    });
    if (constants.size() > most_constants) return;
    for (const std::string& text : constants) {
        findings.add_literal(text);
        findings.add_line(Cursor(text).take_until("\n"));
    }
}

}  // namespace kq::reading
