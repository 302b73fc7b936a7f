#include "udp_sender.h"

#include <netinet/udp.h>

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "udp_options.h"

namespace sblp {
namespace {

// The kernel's limits on one segmented message.
constexpr uint32_t kMaxSegments = 64;
constexpr size_t kMaxMessageBytes = 65000;

template <typename Value>
void AppendOption(msghdr& message, int level, int type, Value value) {
  auto* option =
      reinterpret_cast<cmsghdr*>(static_cast<uint8_t*>(message.msg_control) + message.msg_controllen);
  option->cmsg_len = CMSG_LEN(sizeof value);
  option->cmsg_level = level;
  option->cmsg_type = type;
  std::memcpy(CMSG_DATA(option), &value, sizeof value);
  message.msg_controllen += CMSG_SPACE(sizeof value);
}

// A kernel without the option would ignore it and send one long datagram. None segments without checksums.
bool CanSegment(int descriptor) {
  return GetOption(descriptor, SOL_UDP, UDP_SEGMENT) >= 0 &&
         GetOption(descriptor, SOL_UDP, UDP_NO_CHECK6_TX) != 1;
}

}  // namespace

UdpSender::UdpSender(int descriptor, uint32_t path_mtu)
    : descriptor_(descriptor),
      path_mtu_(path_mtu),
      is_ipv4_(GetOption(descriptor, SOL_SOCKET, SO_DOMAIN) == AF_INET),
      can_segment_(CanSegment(descriptor)) {}

void UdpSender::Send(const Packets& packets, std::span<const uint32_t> listed,
                     std::span<const uint32_t> remotes, uint32_t header) {
  const size_t stride = remotes.size() == Remote::words ? 0 : Remote::words;
  count_ = 0;
  looked_up_.reset();
  for (const uint32_t index : listed) {
    const uint64_t start = uint64_t{packets.ip_offset(index)} - header;
    const uint64_t length = uint64_t{packets.ip_length(index)} + header;
    if (packets.Holds(start, length)) {
      buffers_[count_] = {packets.data + start, length};
      remotes_[count_] = &remotes[index * stride];
      indices_[count_++] = index;
    } else {
      packets.verdict(index) = VerdictCode::sendFailed;
    }
  }
  unsegmented_end_ = can_segment_ ? 0 : count_;
  for (uint32_t first = 0; first < count_;) first = SendFrom(packets, first);
}

// Sends from position `first` with one sendmmsg, and returns the position at which to continue.
uint32_t UdpSender::SendFrom(const Packets& packets, uint32_t first) {
  // DF is an option of the socket, so the call ends before a message that needs the other setting.
  bool dont_fragment = false;
  uint32_t messages = 0;
  for (uint32_t start = first; start < count_;) {
    const uint32_t end = EndOfRun(start);
    const bool is_run = end - start > 1;
    if (start == first) dont_fragment = is_run;
    if (is_ipv4_ && is_run != dont_fragment && (is_run || !IsKnownToFit(start))) break;
    Describe(messages++, remotes_[start], start, end);
    start = end;
  }
  if (is_ipv4_) SetDontFragment(dont_fragment);
  const int sent = sendmmsg(descriptor_, messages_.data(), messages, MSG_DONTWAIT);
  if (sent > 0) {
    const msghdr& last = messages_[sent - 1].msg_hdr;
    return last.msg_iov + last.msg_iovlen - buffers_.data();
  }
  if (errno == EINTR) return first;
  const uint32_t end = first + messages_[0].msg_hdr.msg_iovlen;
  const bool is_full = errno == EAGAIN || errno == ENOBUFS;
  if (end - first > 1 && !is_full) {
    // Retries these datagrams singly. Segments may not exceed the path's MTU, whereas single datagrams are
    // fragmented.
    unsegmented_end_ = end;
    return first;
  }
  for (uint32_t item = first; item < end; item++) packets.verdict(indices_[item]) = VerdictCode::sendFailed;
  return end;
}

uint32_t UdpSender::EndOfRun(uint32_t first) {
  const size_t size = buffers_[first].iov_len;
  if (first < unsegmented_end_ || size == 0) return first + 1;
  const uint32_t* remote = remotes_[first];
  const uint32_t limit = std::min(count_, first + std::min<uint32_t>(kMaxSegments, kMaxMessageBytes / size));
  if (looked_up_ == remote[Remote::address] && !IsKnownToFit(first)) return first + 1;
  uint32_t end = first + 1;
  while (end < limit && buffers_[end].iov_len == size &&
         std::equal(remote, remote + Remote::words, remotes_[end])) {
    end++;
  }
  if (end - first == 1 || IsKnownToFit(first)) return end;
  LookUpRoute(remote);
  return is_on_link_ ? end : first + 1;
}

// Whether no router will have to fragment the datagram. The kernel itself refuses one above the link's MTU.
bool UdpSender::IsKnownToFit(uint32_t position) const {
  constexpr size_t kIpv4AndUdpHeaders = 28;
  return !is_ipv4_ || buffers_[position].iov_len + kIpv4AndUdpHeaders <= path_mtu_ ||
         (is_on_link_ && looked_up_ == remotes_[position][Remote::address]);
}

void UdpSender::LookUpRoute(const uint32_t* remote) {
  // Linux's MSG_PROBE, which the C libraries lack, finds the route and sends nothing.
  constexpr int kProbe = 0x10;
  if (looked_up_ == remote[Remote::address]) return;
  looked_up_ = remote[Remote::address];
  SocketAddress address{};
  const socklen_t length = ToSocketAddress(remote, address);
  is_on_link_ = sendto(descriptor_, "", 0, kProbe | MSG_DONTROUTE | MSG_DONTWAIT, &address.any, length) == 0;
}

void UdpSender::SetDontFragment(bool is_set) {
  if (dont_fragment_ == is_set) return;
  if (SetOption(descriptor_, SOL_IP, IP_MTU_DISCOVER, is_set ? IP_PMTUDISC_DO : IP_PMTUDISC_DONT))
    dont_fragment_ = is_set;
}

void UdpSender::Describe(uint32_t message, const uint32_t* remote, uint32_t first, uint32_t end) {
  msghdr& header = messages_[message].msg_hdr;
  header.msg_name = &addresses_[message];
  header.msg_namelen = ToSocketAddress(remote, addresses_[message]);
  header.msg_iov = &buffers_[first];
  header.msg_iovlen = end - first;
  header.msg_control = &options_[message];
  header.msg_controllen = 0;
  if (end - first > 1) AppendOption<uint16_t>(header, SOL_UDP, UDP_SEGMENT, buffers_[first].iov_len);
  const auto dscp = static_cast<int32_t>(remote[Remote::dscp]);
  if (dscp < 0) return;
  const bool is_ipv4 = remote[Remote::family] == 4;
  AppendOption<int>(header, is_ipv4 ? SOL_IP : SOL_IPV6, is_ipv4 ? IP_TOS : IPV6_TCLASS, (dscp & 0x3f) << 2);
}

}  // namespace sblp
