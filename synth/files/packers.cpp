#include "synth/files/packers.hpp"

#include <random>

namespace kq::synth {
namespace {

using split::Format;

/// A wrapper that changed the text would show here: it has every byte value, repeats, thousands of lines, a long one,
/// and no newline at its end.
std::string varied_text() {
    constexpr int kLines = 3000;
    std::minstd_rand random(1);  // NOLINT(cert-msc51-cpp): probes must be repeatable
    std::string text = "\xef\xbb\xbf# header\n\n\nx\nx\n\r\n";
    for (int line = 0; line < kLines; ++line) text += std::to_string(random() % 5000) + ",Word\tword \n";
    for (int byte = 0; byte < 512; ++byte) text += static_cast<char>(byte / 2);
    return text + std::string(70000, 'w');
}

}  // namespace

std::optional<combine::FileLaw> probe_decoder(MiniatureRuns& runs, Format format, const Miniatures& real) {
    const std::string text = varied_text();
    const std::string front = text.substr(0, 1001);
    const std::string back = text.substr(front.size());
    const auto files_of = [&](const std::vector<std::string>& contents) {
        Miniatures files;
        for (const std::string& content : contents) files.push_back({real[files.size()].name, content});
        return files;
    };
    const auto gives_text = [&](const std::vector<std::string>& contents) {
        return runs.run(files_of(contents)).same_as({.output = text});
    };
    const std::string whole = split::encoded(format, text);
    const std::string first = split::encoded(format, front);
    const std::string second = split::encoded(format, back);
    if (!gives_text({whole}) || !runs.reading({}).facts.may_decode) return std::nullopt;
    // A part that ends within a member must not pass for a whole one.
    const ProbeRun& cut_short = runs.run(files_of({whole.substr(0, whole.size() / 2)}));
    if (!gives_text({first + second}) || (!cut_short.failed && cut_short.status == 0)) return std::nullopt;

    if (real.size() > 1 && !gives_text({first, second})) return std::nullopt;

    combine::FileLaw law{.call = runs.call(), .decodes = format, .suffix = combine::suffix_of(real[0].name)};
    law.dies_of_sigpipe = runs.dies_of_sigpipe(files_of({whole}));
    law.follows_links = runs.follows_link_to(whole);
    if (format != Format::Gzip) return law;
    const std::string plain = split::gzipped(front);
    // The library knows only gzip's own rules, and not those that BGZF adds: a member's size, and an empty last one.
    constexpr size_t kPlaceOfSize = 16;
    std::string resized = whole;
    resized[kPlaceOfSize] ^= 1;
    const std::string unended = whole.substr(0, whole.size() - split::encoded(format, "").size());
    law.inflates = gives_text({split::gzipped(text)}) && gives_text({plain + split::gzipped("") + second}) &&
                   gives_text({first + split::gzipped(back)}) && gives_text({resized}) && gives_text({unended});
    return law;
}

bool writes_members(Prober& prober) {
    const std::string text = varied_text();
    const std::string front = text.substr(0, 1001);
    const ProbeRun& first = prober.run(front);
    const ProbeRun& second = prober.run(text.substr(front.size()));
    if (first.failed || second.failed || first.status != 0 || second.status != 0) return false;
    os::Command decoder = prober.command();
    if (!reading::read_file_use(decoder, prober.children()).facts.may_encode) return false;
    decoder.argv = {decoder.argv[0], "-dc"};
    return prober.run_other(decoder, first.output + second.output, {}).same_as({.output = text});
}

}  // namespace kq::synth
