#include "os/testimony.hpp"

#include <algorithm>

namespace kq::os {

void Testimony::add(const Testimony& other) {
    // Programs share a few dozen files, such as libraries. Comparing all would be quadratic in the size of a tree.
    const size_t compared = std::min<size_t>(files.size(), 256);
    for (const Sighting& file : other.files) {
        const auto is_same = [&](const Sighting& known) {
            return known.path == file.path && known.use == file.use && known.digest == file.digest &&
                   known.state.same_as(file.state);
        };
        if (std::none_of(files.begin(), files.begin() + compared, is_same)) files.push_back(file);
    }
    for (const Glimpse& glimpse : other.glimpses) {
        const auto known = std::ranges::find(glimpses, glimpse.what, &Glimpse::what);
        known == glimpses.end() ? glimpses.push_back(glimpse) : void(known->count += glimpse.count);
    }
}

const Sighting* Testimony::first_change(bool is_from_another_host) const {
    const auto changed =
        std::ranges::find_if(files, [&](const Sighting& one) { return !one.holds(is_from_another_host); });
    return changed == files.end() ? nullptr : &*changed;
}

}  // namespace kq::os
