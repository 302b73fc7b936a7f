// Sends test frames through an AF_XDP socket. Sending needs no XDP program in copy mode, which every driver
// has.

#include <system_error>

#include "../io/xdp_queue.h"
#include "tester_port.h"

namespace sblp {
namespace {

constexpr uint32_t kFrameBytes = 2048;
constexpr uint32_t kBurst = 64;

// The queue lends a full ring of frames for receiving, though none arrive.
struct alignas(1 << 16) Umem {
  std::array<uint8_t, size_t{kXdpReceiveFrames + kXdpTransmitFrames} * kFrameBytes> bytes;
};

class XdpSender : public FrameSender {
 public:
  explicit XdpSender(int interface) : queue_(frames_, interface, 0, false, nullptr) {}

  uint32_t Send(Generator& generator, uint64_t count) override {
    queue_.Completed();
    const uint32_t burst = std::min<uint64_t>(count, std::min(kBurst, queue_.TransmitRoom()));
    const int64_t now = Nanoseconds();
    for (uint32_t left = burst; left > 0; left--) {
      const uint32_t address = frames_.Allocate();
      queue_.Stage(address, generator.Write(&umem_->bytes[address], now));
    }
    generator.NoteUnsent(queue_.Submit());
    return burst;
  }

 private:
  std::unique_ptr<Umem> umem_ = std::make_unique<Umem>();
  XdpFrames frames_{umem_->bytes, kFrameBytes};
  XdpQueue queue_;
};

}  // namespace

std::shared_ptr<FrameSender> OpenXdpSender(int interface) {
  try {
    return std::make_shared<XdpSender>(interface);
  } catch (const XdpFailure& failure) {
    throw std::system_error(failure.number, std::generic_category(),
                            std::string("the generator's AF_XDP socket: ") + failure.call);
  }
}

}  // namespace sblp
