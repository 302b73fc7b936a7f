#pragma once

#include <sys/socket.h>

#include <array>
#include <span>

#include "socket_address.h"

namespace sblp {

// Sends a batch with sendmmsg. Consecutive datagrams of equal size for one destination become one message,
// which the kernel segments again (UDP_SEGMENT). The order is kept.
class UdpSender {
 public:
  explicit UdpSender(int descriptor);

  // Sends each listed IP packet with the `header` bytes before it, and marks those that fail. `remotes` has
  // one for each packet, or one for all.
  void Send(const Packets& packets, std::span<const uint32_t> listed, std::span<const uint32_t> remotes,
            uint32_t header);

 private:
  struct alignas(cmsghdr) Options {
    std::array<uint8_t, 2 * CMSG_SPACE(sizeof(int))> bytes;
  };

  // `first` and `end` are positions in `buffers_`.
  uint32_t SendFrom(const Packets& packets, uint32_t first);
  uint32_t EndOfRun(uint32_t first) const;
  void Describe(uint32_t message, const uint32_t* remote, uint32_t first, uint32_t end);

  int descriptor_;
  bool can_segment_;
  uint32_t count_ = 0;
  uint32_t unsegmented_end_ = 0;
  std::array<iovec, Batch::capacity> buffers_{};
  std::array<uint32_t, Batch::capacity> indices_{};
  std::array<const uint32_t*, Batch::capacity> remotes_{};
  std::array<mmsghdr, Batch::capacity> messages_{};
  std::array<SocketAddress, Batch::capacity> addresses_{};
  std::array<Options, Batch::capacity> options_{};
};

}  // namespace sblp
