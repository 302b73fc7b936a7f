#pragma once

#include <sys/socket.h>

#include <array>
#include <vector>

#include "socket_address.h"

namespace sblp {

// Receives a batch with recvmmsg. A message that the kernel merged from a run of datagrams (UDP_GRO) is cut
// up again, and what the batch has no room for is held for the next. The order is kept.
class UdpReceiver {
 public:
  explicit UdpReceiver(int descriptor) : descriptor_(descriptor) {}

  // Fills slots of `room` bytes. Gives the number of datagrams, or -1 with `errno` set.
  int Receive(const Packets& packets, uint32_t* remotes, uint32_t room);

  bool is_holding() const { return next_ < held_.size(); }

 private:
  struct alignas(cmsghdr) Options {
    std::array<uint8_t, CMSG_SPACE(sizeof(int))> bytes;
  };

  struct Held {
    uint32_t start;
    uint32_t length;
    // A position in `sources_`.
    uint32_t message;
  };

  int ReceiveMessages(const Packets& packets, uint32_t room);
  uint32_t SegmentLength(uint32_t message);
  void Hold(uint32_t message);

  int descriptor_;
  std::array<iovec, Batch::capacity> buffers_{};
  std::array<mmsghdr, Batch::capacity> messages_{};
  std::array<SocketAddress, Batch::capacity> sources_{};
  std::array<Options, Batch::capacity> options_{};
  std::vector<uint8_t> held_bytes_;
  std::vector<Held> held_;
  size_t next_ = 0;
};

}  // namespace sblp
