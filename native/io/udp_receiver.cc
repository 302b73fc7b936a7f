#include "udp_receiver.h"

#include <netinet/udp.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

namespace sblp {
namespace {

// Errors after which the socket still works: no data, a signal, a lack of memory, or an ICMP error for an
// earlier datagram, which reading clears (udp(7)).
bool IsTransient(int error) {
  constexpr std::array kErrors = {EAGAIN,      EINTR,     ENOMEM, ENOBUFS,  ECONNREFUSED, EHOSTUNREACH,
                                  ENETUNREACH, EHOSTDOWN, ENONET, EMSGSIZE, ENOPROTOOPT,  EPROTO};
  return std::ranges::find(kErrors, error) != kErrors.end();
}

}  // namespace

int UdpReceiver::Receive(const Packets& packets, uint32_t* remotes, uint32_t room) {
  uint32_t count = 0;
  const auto add = [&](uint32_t length, uint32_t message) {
    ToRemote(sources_[message], remotes + size_t{count} * Remote::words);
    packets.length(count++) = length;
  };
  if (!is_holding()) {
    held_bytes_.clear();
    held_.clear();
    next_ = 0;
    const int messages = ReceiveMessages(packets, room);
    if (messages < 0) return IsTransient(errno) ? 0 : -1;
    // Up to the first merged message, each lies in the slot where it belongs.
    for (int message = 0; message < messages; message++) {
      if (held_.empty() && SegmentLength(message) >= messages_[message].msg_len) {
        add(messages_[message].msg_len, message);
      } else {
        Hold(message);
      }
    }
  }
  while (count < packets.count && is_holding()) {
    const Held& held = held_[next_++];
    const uint32_t length = std::min(held.length, room);
    std::memcpy(packets.data + packets.offset(count), held_bytes_.data() + held.start, length);
    add(length, held.message);
  }
  return static_cast<int>(count);
}

int UdpReceiver::ReceiveMessages(const Packets& packets, uint32_t room) {
  for (uint32_t index = 0; index < packets.count; index++) {
    buffers_[index] = {packets.data + packets.offset(index), room};
    msghdr& header = messages_[index].msg_hdr;
    header.msg_name = &sources_[index];
    header.msg_namelen = sizeof(SocketAddress);
    header.msg_iov = &buffers_[index];
    header.msg_iovlen = 1;
    header.msg_control = &options_[index];
    header.msg_controllen = sizeof(Options);
  }
  return recvmmsg(descriptor_, messages_.data(), packets.count, MSG_DONTWAIT, nullptr);
}

// The length of each datagram in a message. The last may be shorter.
uint32_t UdpReceiver::SegmentLength(uint32_t message) {
  const cmsghdr* option = CMSG_FIRSTHDR(&messages_[message].msg_hdr);
  int length = 0;
  if (option != nullptr && option->cmsg_level == SOL_UDP && option->cmsg_type == UDP_GRO)
    std::memcpy(&length, CMSG_DATA(option), sizeof length);
  return length > 0 ? length : messages_[message].msg_len;
}

void UdpReceiver::Hold(uint32_t message) {
  const auto* bytes = static_cast<const uint8_t*>(buffers_[message].iov_base);
  const uint32_t segment = SegmentLength(message);
  auto start = static_cast<uint32_t>(held_bytes_.size());
  const uint32_t end = start + messages_[message].msg_len;
  held_bytes_.insert(held_bytes_.end(), bytes, bytes + messages_[message].msg_len);
  // Runs at least once, because an empty datagram must be delivered too.
  do {
    held_.push_back({start, std::min(segment, end - start), message});
    start += segment;
  } while (start < end);
}

}  // namespace sblp
