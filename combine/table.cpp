#include "combine/table.hpp"

#include <unordered_map>
#include <unordered_set>

#include "combine/semantics.hpp"
#include "split/lines.hpp"

namespace kq::combine {
namespace {

struct Joined {
    std::string_view key;
    std::vector<std::string> values;
    const Partial* source = nullptr;  // the last output that held the key
};

bool absorb(const Combiner& table, Joined& joined, const Entry& entry) {
    for (size_t i = 0; i < entry.values.size(); ++i) {
        auto value = evaluate(table.children[i], {joined.values[i]}, {entry.values[i]});
        if (!value) return false;
        joined.values[i] = std::move(*value);
    }
    return true;
}

void append_entry(const Combiner& table, const Joined& joined, std::string& out) {
    const bool key_first = table.op == Op::Keyed;
    if (key_first) out += joined.key;
    for (const std::string& value : joined.values) out += key_first ? table.delimiter + value : value + table.delimiter;
    if (!key_first) out += joined.key;
    out += '\n';
}

}  // namespace

std::optional<Entry> split_entry(const Combiner& table, std::string_view line) {
    const size_t count = table.children.size();
    const bool key_first = table.op == Op::Keyed;
    Entry entry{line, std::vector<std::string_view>(count)};
    for (size_t taken = 0; taken < count; ++taken) {
        const size_t i = key_first ? count - 1 - taken : taken;
        const size_t at = key_first ? entry.key.rfind(table.delimiter)
                                    : entry.key.find(table.delimiter, entry.key.find_first_not_of(' '));
        if (at == std::string_view::npos) return std::nullopt;
        const std::string_view before = entry.key.substr(0, at);
        const std::string_view after = entry.key.substr(at + 1);
        entry.values[i] = key_first ? after : before;
        entry.key = key_first ? before : after;
        if (!legal(table.children[i], entry.values[i])) return std::nullopt;
    }
    return entry;
}

bool legal_table(const Combiner& table, std::string_view output) {
    if (!output.empty() && !output.ends_with('\n')) return false;
    std::unordered_set<std::string_view> keys;
    while (!output.empty()) {
        const auto entry = split_entry(table, split::take_bare_line(output));
        if (!entry || !keys.insert(entry->key).second) return false;
    }
    return true;
}

bool join_tables(const Combiner& table, std::span<const Partial> partials, const Sink& sink) {
    std::vector<Joined> rows;
    std::unordered_map<std::string_view, size_t> row_of;
    for (const Partial& partial : partials) {
        if (!partial.output.empty() && !partial.output.ends_with('\n')) return false;
        for (std::string_view rest = partial.output; !rest.empty();) {
            const auto entry = split_entry(table, split::take_bare_line(rest));
            if (!entry) return false;
            const auto [place, fresh] = row_of.try_emplace(entry->key, rows.size());
            if (fresh) {
                rows.push_back({entry->key, {entry->values.begin(), entry->values.end()}, &partial});
                continue;
            }
            Joined& row = rows[place->second];
            if (row.source == &partial || !absorb(table, row, *entry)) return false;
            row.source = &partial;
        }
    }
    std::string out;
    for (const Joined& row : rows) {
        append_entry(table, row, out);
        flush_if_full(out, sink);
    }
    sink(out);
    return true;
}

}  // namespace kq::combine
