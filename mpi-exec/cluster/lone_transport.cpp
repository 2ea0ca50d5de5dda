#include "mpi-exec/cluster/transport.hpp"
#include "os/error.hpp"

namespace kq::exec {
namespace {

class LoneTransport final : public Transport {
public:
    int rank() const override { return 0; }
    std::vector<std::string> meet(const std::string& greeting) override { return {greeting}; }
    void start(Listener) override {}
    void send(int, std::string) override { throw os::Error("there is no other rank to send to"); }
    void wait_for_room() override {}
    void stop() override {}
    uint64_t sent_bytes() const override { return 0; }
    uint64_t received_bytes() const override { return 0; }
};

}  // namespace

std::unique_ptr<Transport> lone_transport() {
    return std::make_unique<LoneTransport>();
}

}  // namespace kq::exec
