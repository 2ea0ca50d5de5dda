#include "mpi-exec/cluster/blob_fetcher.hpp"

#include <deque>

#include "os/error.hpp"
#include "os/shared_storage.hpp"

namespace kq::exec {
namespace {

constexpr uint64_t kChunkBytes = 1 << 20;
constexpr uint64_t kLocalChunkBytes = 128 << 10;
constexpr size_t kChunksInFlight = 3;

}  // namespace

BlobFetcher::BlobFetcher(Transport& transport, Store& store)
    : transport_(transport), store_(store), server_([this] { serve(); }) {}

BlobFetcher::~BlobFetcher() {
    stop();
}

void BlobFetcher::stop() {
    asked_.close();
    if (server_.joinable()) server_.join();
}

BlobPtr BlobFetcher::find(const Span& span) {
    if (span.blob != 0 && span.rank == transport_.rank()) return store_.find(span.blob);
    // On another node, a name under /proc belongs to some other process.
    if (!span.file || (span.file->path.starts_with("/proc/") && span.file->identity.kernel != os::kernel_id())) {
        return nullptr;
    }
    os::Fd file = os::open_regular(span.file->path);
    if (!file || !os::reads_the_same(file.get(), span.file->identity)) return nullptr;
    return std::make_shared<Blob>(std::move(file), nullptr, 0);
}

void BlobFetcher::read(const Span& span, const std::function<void(std::string_view)>& sink) {
    if (span.is_literal()) return sink(span.literal);
    const auto pass_on = [&](std::string_view bytes, uint64_t wanted) {
        if (bytes.size() != wanted) throw os::Error("its input changed while it was read", ENODATA);
        sink(bytes);
    };
    if (const BlobPtr blob = find(span)) {
        std::string buffer(std::min(kLocalChunkBytes, span.size), '\0');
        for (uint64_t at = 0; at < span.size; at += buffer.size()) {
            const uint64_t size = std::min<uint64_t>(buffer.size(), span.size - at);
            pass_on({buffer.data(), os::read_at(blob->fd(), {buffer.data(), size}, span.offset + at)}, size);
        }
        return;
    }
    if (span.blob == 0 && span.rank == transport_.rank()) throw os::Error("its input can no longer be read", ENODATA);
    std::deque<std::future<std::string>> coming;
    for (uint64_t asked = 0, got = 0; got < span.size; got += kChunkBytes) {
        for (; asked < span.size && coming.size() < kChunksInFlight; asked += kChunkBytes) {
            coming.push_back(ask(span, asked, std::min(kChunkBytes, span.size - asked)));
        }
        pass_on(coming.front().get(), std::min(kChunkBytes, span.size - got));
        coming.pop_front();
    }
}

std::string BlobFetcher::read(const Piece& piece) {
    std::string bytes;
    bytes.reserve(piece.size());
    for (const Span& span : piece.spans) read(span, [&](std::string_view chunk) { bytes += chunk; });
    return bytes;
}

split::Text BlobFetcher::text_of(const Piece& piece) {
    return {piece.size(), [this, &piece](uint64_t offset, uint64_t size) { return read(piece.slice(offset, size)); }};
}

std::future<std::string> BlobFetcher::ask(const Span& span, uint64_t offset, uint64_t size) {
    const uint64_t id = ++last_id_;
    std::promise<std::string> promise;
    std::future<std::string> chunk = promise.get_future();
    {
        const os::Lock lock(mutex_);
        awaited_.emplace(id, std::move(promise));
    }
    transport_.send(
        span.rank,
        encode(Message(Fetch{id, span.blob, span.offset + offset, size, span.blob == 0 ? span.file : std::nullopt})));
    return chunk;
}

void BlobFetcher::accept(int from, Fetch fetch) {
    asked_.push({from, std::move(fetch)});
}

void BlobFetcher::accept(Chunk chunk) {
    const os::Lock lock(mutex_);
    if (auto entry = awaited_.extract(chunk.id)) entry.mapped().set_value(std::move(chunk.bytes));
}

void BlobFetcher::serve() {
    while (const auto asked = asked_.pop()) {
        const auto& [peer, fetch] = *asked;
        transport_.wait_for_room();
        Chunk chunk{fetch.id};
        try {
            if (const BlobPtr blob = find({.rank = transport_.rank(), .blob = fetch.blob, .file = fetch.file}))
                chunk.bytes = os::read_extent({blob->fd(), fetch.offset, fetch.size});
        } catch (const os::Error&) {
            chunk.bytes.clear();
        }
        transport_.send(peer, encode(Message(std::move(chunk))));
    }
}

}  // namespace kq::exec
