#pragma once

#include <functional>
#include <future>
#include <thread>
#include <unordered_map>

#include "mpi-exec/cluster/message.hpp"
#include "mpi-exec/cluster/store.hpp"
#include "mpi-exec/cluster/transport.hpp"
#include "os/channel.hpp"
#include "os/mutex.hpp"
#include "split/text.hpp"

namespace kq::exec {

/// Reads spans wherever they are, and serves this rank's blobs to the others. Thread-safe.
/// Bytes that can't be read (an input file has shrunk) are an os::Error with the code ENODATA.
class BlobFetcher {
public:
    BlobFetcher(Transport& transport, Store& store);
    ~BlobFetcher();

    void read(const Span& span, const std::function<void(std::string_view)>& sink);
    std::string read(const Piece& piece);

    /// The piece must outlive the text.
    split::Text text_of(const Piece& piece);

    /// The span's blob, if this rank can read it without another's help.
    BlobPtr find(const Span& span);

    /// These are called on the transport's thread.
    void accept(int from, Fetch fetch);
    void accept(Chunk chunk);

    /// No fetch is served after this.
    void stop();

private:
    std::future<std::string> ask(const Span& span, uint64_t offset, uint64_t size);
    void serve();

    Transport& transport_;
    Store& store_;
    os::Mutex mutex_;
    std::unordered_map<uint64_t, std::promise<std::string>> awaited_ KQ_GUARDED_BY(mutex_);
    std::atomic<uint64_t> last_id_ = 0;
    os::Channel<std::pair<int, Fetch>> asked_;
    std::thread server_;  // a slow disk must not hold up the transport's heartbeats
};

}  // namespace kq::exec
