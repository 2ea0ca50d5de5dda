#include "split/compressed/bytes.hpp"

#include <isa-l/crc.h>

namespace kq::split {

uint32_t crc_of(std::string_view bytes, uint32_t before) {
    return crc32_gzip_refl(before, reinterpret_cast<const unsigned char*>(bytes.data()), bytes.size());
}

}  // namespace kq::split
