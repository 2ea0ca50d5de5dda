#include "mpi-exec/ops/divide/tasks.hpp"

#include <algorithm>

#include "split/compressed/access_points.hpp"
#include "split/miniature.hpp"

namespace kq::exec {
namespace {

/// Nothing if one of the files is anything but sound gzip. The command then has its say.
std::optional<LocalBytes> inflate_files(Slot& slot, const FilesTask& task) {
    bool is_sound = true;
    LocalBytes text = task.write_text(slot, [&](const combine::Sink& sink) {
        for (const FilesTask::File& file : task.files) {
            std::string window;
            is_sound = is_sound && split::inflate_range(slot.bring(file.content).text(), {}, window, sink);
        }
    });
    return is_sound ? std::optional(std::move(text)) : std::nullopt;
}

bool ends_line(Slot& slot, const Piece& file) {
    return file.size() == 0 || slot.text_of(file).read(file.size() - 1, 1) == "\n";
}

/// A decoder may take other bytes at the start of its input than behind a member.
bool starts_with_member(Slot& slot, const FilesTask& task) {
    const auto first = std::ranges::find_if(task.files, [](const auto& file) { return file.content.size() > 0; });
    return first != task.files.end() && split::format_of(slot.text_of(first->content)) == task.law(slot).decodes;
}

/// The starts of the two files at the seam must give together what they give apart. Returns false if one of them is no
/// whole file to the command, so that nothing shows.
bool audit_seam(Slot& slot, const FilesTask& task) {
    const combine::FileLaw::Groups groups = task.law(slot).groups;
    const auto group_of = [&](const FilesTask::File& file) {
        const NamedBytes miniature{file.name, slot.bring(Piece::of(split::miniature_of(slot.text_of(file.content))))};
        return std::vector(groups == combine::FileLaw::Groups::Several ? 2 : 1, miniature);
    };
    PartTask small = task;
    small.expected = 0;
    const auto output_for = [&](const std::vector<NamedBytes>& files) -> std::optional<std::string> {
        try {
            int status = 0;
            return small.run_command(slot, files, groups == combine::FileLaw::Groups::Padded, status).read_all();
        } catch (const TaskFailure& failure) {
            if (failure.fate != Fate::Refused) throw;
            return std::nullopt;
        }
    };
    std::vector<NamedBytes> files = group_of(task.before.value());
    const std::vector<NamedBytes> behind = group_of(task.files.front());
    const std::optional<std::string> left = output_for(files);
    const std::optional<std::string> right = output_for(behind);
    if (!left || !right) return false;
    files.insert(files.end(), behind.begin(), behind.end());
    if (output_for(files) != *left + *right) task.refuse(Fault::SeamDiffers);
    return true;
}

/// The lines on both sides of the seam must give together what they give apart.
void audit_seam(Slot& slot, const LinesTask& task, uint64_t seam) {
    constexpr uint64_t kWindow = 8 << 10;
    const split::Text text = slot.text_of(task.file.content);
    const uint64_t start = split::after_newline_before(text, seam - std::min(seam, kWindow), 1);
    const uint64_t end = split::line_start_from(text, std::min(text.size, seam + kWindow));
    PartTask small = task;
    small.expected = kWindow;
    const auto output_for = [&](uint64_t from, uint64_t until) {
        int status = 0;
        const NamedBytes window{task.file.name, slot.bring(task.file.content.slice(from, until - from))};
        return small.run_command(slot, {window}, task.padded, status).read_all();
    };
    if (output_for(start, end) != output_for(start, seam) + output_for(seam, end)) task.refuse(Fault::SeamDiffers);
}

}  // namespace

PartText FilesTask::perform(Slot& slot) const {
    for (const File& file : files) slot.input_bytes += file.content.size();
    if (const std::optional<LocalBytes> text = inflates ? inflate_files(slot, *this) : std::nullopt) {
        return hand_in(slot, *text);
    }
    for (const File& file : files) {
        if (must_end_line && !ends_line(slot, file.content)) refuse(Obstacle::OperandEndsInMidLine);
    }
    const bool is_stream = law(slot).call.way == combine::FileCall::Way::Content;
    if (is_stream && !starts_with_member(slot, *this)) refuse(Fault::Damaged);
    const bool is_audited = before && audit_seam(slot, *this);

    const bool are_in_place = are_whole && !slot.job().foreign() && !is_stream;
    std::vector<NamedBytes> named;
    named.reserve(files.size());
    for (const File& file : files) {
        named.push_back({file.name, are_in_place ? LocalBytes{} : slot.bring(file.content), are_in_place});
    }
    named.back().bytes = std::move(named.back().bytes) + slot.bring(Piece::of(sentinel_members));
    int status = 0;
    const LocalBytes text = run_command(slot, named, padded, status);
    const uint64_t size = text.size() - std::min<uint64_t>(sentinel.size(), text.size());
    if (text.read(size, sentinel.size()) != sentinel) refuse(Fault::Damaged);
    PartText part = hand_in(slot, text.slice(0, size), status);
    part.is_audited = is_audited;
    return part;
}

PartText LinesTask::perform(Slot& slot) const {
    const split::Text text = slot.text_of(file.content);
    const uint64_t start = split::line_start_from(text, from);
    const uint64_t end = split::line_start_from(text, until);
    if (start == end) return {.status = law(slot).nothing_status};
    const LocalBytes lines = slot.bring(file.content.slice(start, end - start));
    slot.input_bytes = lines.size();
    if (must_end_line && !lines.ends_line()) refuse(Obstacle::OperandEndsInMidLine);
    const combine::Guard& guard = law(slot).guard;
    const auto passes = [&](std::string_view block) {
        if (Reason why = guard.refuses_input(block)) refuse(std::move(why));
        return true;
    };
    if (guard.reads_input()) split::for_each_block(lines.extents, passes);
    if (start > 0) audit_seam(slot, *this, start);
    int status = 0;
    const LocalBytes output = run_command(slot, {{file.name, lines}}, padded, status);
    PartText part = hand_in(slot, output, status);
    part.is_audited = start > 0;
    return part;
}

Bzip2Task::Result Bzip2Task::perform(Slot& slot) const {
    constexpr uint64_t kTextPerLevel = 100'000;  // of a block, before its runs of equal bytes are written out
    slot.input_bytes = size;
    std::optional<split::Bzip2Part> part = split::bzip2_part(slot.text_of(rest.content), size, level);
    if (!part) refuse(Fault::Damaged);
    if (part->stream.empty()) return {{}, std::move(part->marks)};
    PartTask sized = *this;
    sized.expected = std::max<uint64_t>(expected, part->marks.size() * (level - '0') * kTextPerLevel);
    int status = 0;
    const LocalBytes text =
        sized.run_command(slot, {{rest.name, slot.bring(Piece::of(std::move(part->stream)))}}, false, status);
    return {hand_in(slot, text, status), std::move(part->marks)};
}

InflateTask::Result InflateTask::perform(Slot& slot) const {
    Result result;
    const LocalBytes deflated = slot.bring(bytes);
    std::string moving = window_is_deflated ? split::inflate_window(window) : window;
    const LocalBytes text = write_text(slot, [&](const combine::Sink& sink) {
        result.sums = split::inflate_range(deflated.text(), ends, moving, sink);
    });
    if (!result.sums) return result;
    slot.input_bytes = deflated.size();
    result.text = hand_in(slot, text);
    if (!window_is_deflated) result.first_window = split::deflate_window(window);
    if (gives_last_window) result.last_window = std::move(moving);
    return result;
}

}  // namespace kq::exec
