// Sends Ethernet frames through a packet socket. It bypasses the queueing discipline, so the driver has each
// frame by the time that `Flush` returns.
#pragma once

#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/socket.h>

#include "../binding.h"
#include "../classify/frames.h"
#include "descriptor.h"

namespace sblp {

// The longest headers of a fragment: Ethernet's, and IPv4's with all its options.
using FragmentHeaders = std::array<uint8_t, ETH_HLEN + 60>;

// The frame that starts `header` octets before a packet. Empty unless it holds a whole IP header and lies
// inside the batch.
inline std::span<uint8_t> FrameOf(const Packets& packets, uint32_t index, uint32_t header) {
  const uint64_t start = uint64_t{packets.ip_offset(index)} - header;
  const uint64_t length = uint64_t{packets.ip_length(index)} + header;
  if (length < ETH_HLEN + kIpv4HeaderLength || !packets.Holds(start, length)) return {};
  if (packets.data[start + ETH_HLEN] >> 4 != 4 && length < ETH_HLEN + kIpv6HeaderLength) return {};
  return {packets.data + start, static_cast<size_t>(length)};
}

inline bool HoldsIpv4(std::span<const uint8_t> frame) { return frame[ETH_HLEN] >> 4 == 4; }

inline uint32_t HeaderArgument(const Napi::Value& value) {
  return IntegerArgument(value, UINT8_MAX, "header");
}

class EthernetSender {
 public:
  explicit EthernetSender(const Napi::Value& interface)
      : interface_(IntegerArgument(interface, INT32_MAX, "interface")),
        socket_(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
    if (!socket_.is_open()) throw SystemError(interface.Env(), "socket");
    const int yes = 1;
    const int buffer_bytes = 4 << 20;
    if (setsockopt(socket_.number(), SOL_PACKET, PACKET_QDISC_BYPASS, &yes, sizeof yes) < 0)
      throw SystemError(interface.Env(), "PACKET_QDISC_BYPASS");
    // The default send buffer holds less than one batch of full-size packets.
    if (setsockopt(socket_.number(), SOL_SOCKET, SO_SNDBUFFORCE, &buffer_bytes, sizeof buffer_bytes) < 0)
      setsockopt(socket_.number(), SOL_SOCKET, SO_SNDBUF, &buffer_bytes, sizeof buffer_bytes);
  }

  // Queues a frame of the packet at `index`: a copy of any `headers`, followed by `rest`.
  void Add(const Packets& packets, uint32_t index, std::span<const uint8_t> headers,
           std::span<uint8_t> rest) {
    if (count_ == frames_.size()) Flush(packets);
    Frame& frame = frames_[count_];
    frame.index = index;
    std::ranges::copy(headers, frame.headers.begin());
    frame.parts = {iovec{frame.headers.data(), headers.size()}, iovec{rest.data(), rest.size()}};
    frame.address.sll_family = AF_PACKET;
    frame.address.sll_ifindex = interface_;
    frame.address.sll_protocol = htons(HoldsIpv4(headers.empty() ? rest : headers) ? ETH_P_IP : ETH_P_IPV6);
    msghdr& message = messages_[count_++].msg_hdr;
    message.msg_name = &frame.address;
    message.msg_namelen = sizeof frame.address;
    message.msg_iov = &frame.parts[headers.empty() ? 1 : 0];
    message.msg_iovlen = headers.empty() ? 1 : 2;
  }

  // Marks the packets of the frames that the kernel refuses.
  void Flush(const Packets& packets) {
    for (uint32_t first = 0; first < count_;) {
      const int sent =
          Uninterrupted([&] { return sendmmsg(socket_.number(), &messages_[first], count_ - first, 0); });
      if (sent <= 0) packets.verdict(frames_[first].index) = VerdictCode::sendFailed;
      first += std::max(sent, 1);
    }
    count_ = 0;
  }

 private:
  struct Frame {
    uint32_t index;
    sockaddr_ll address;
    std::array<iovec, 2> parts;
    FragmentHeaders headers;
  };

  int interface_;
  Descriptor socket_;
  uint32_t count_ = 0;
  std::array<Frame, Batch::capacity> frames_{};
  std::array<mmsghdr, Batch::capacity> messages_{};
};

}  // namespace sblp
