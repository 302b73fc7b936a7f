#pragma once

#include <sys/socket.h>

#include <array>
#include <optional>
#include <span>

#include "socket_address.h"

namespace sblp {

// Sends a batch with sendmmsg. Consecutive datagrams of equal size for one destination become one message,
// which the kernel segments again (UDP_SEGMENT). The order is kept.
//
// Linux reserves one IPv4 identification for such a message but counts up through its segments, so that the
// next message repeats them. RFC 6864 §4 allows that only with DF set. Segments therefore have DF, and
// datagrams that a router might have to fragment go singly without it.
class UdpSender {
 public:
  // `path_mtu` holds for destinations behind a router.
  UdpSender(int descriptor, uint32_t path_mtu);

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
  uint32_t EndOfRun(uint32_t first);
  bool IsKnownToFit(uint32_t position) const;
  void LookUpRoute(const uint32_t* remote);
  void SetDontFragment(bool is_set);
  void Describe(uint32_t message, const uint32_t* remote, uint32_t first, uint32_t end);

  int descriptor_;
  uint32_t path_mtu_;
  bool is_ipv4_;
  bool can_segment_;
  std::optional<bool> dont_fragment_;
  // The IPv4 destination that was last looked up for this batch, and whether no router lies before it.
  std::optional<uint32_t> looked_up_;
  bool is_on_link_ = false;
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
