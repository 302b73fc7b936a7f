#include "generator.h"

#include <linux/if_packet.h>

#include <algorithm>
#include <cstring>
#include <system_error>

namespace sblp {

Generator::Generator(int interface, std::span<const TestFrame> frames, uint64_t trial)
    : socket_(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)), frames_(frames), trial_(trial) {
  const int yes = 1;
  sockaddr_ll address{};
  address.sll_family = AF_PACKET;
  address.sll_ifindex = interface;
  if (!socket_.is_open() ||
      setsockopt(socket_.number(), SOL_PACKET, PACKET_QDISC_BYPASS, &yes, sizeof yes) < 0 ||
      bind(socket_.number(), reinterpret_cast<sockaddr*>(&address), sizeof address) < 0) {
    throw std::system_error(errno, std::generic_category(), "the generator's socket");
  }
  for (uint32_t index = 0; index < kBurst; index++) {
    buffers_[index].iov_base = bytes_[index].data();
    messages_[index].msg_hdr.msg_iov = &buffers_[index];
    messages_[index].msg_hdr.msg_iovlen = 1;
  }
}

uint32_t Generator::Send(uint64_t count) {
  const auto burst = static_cast<uint32_t>(std::min<uint64_t>(count, kBurst));
  const int64_t now = Nanoseconds();
  for (uint32_t index = 0; index < burst; index++) {
    const Stamp stamp = {trial_, sent_ + index, now};
    const TestFrame& frame = frames_[stamp.sequence % frames_.size()];
    std::memcpy(bytes_[index].data(), frame.headers.data(), frame.headers.size());
    std::memcpy(&bytes_[index][frame.packet_offset + kUdpPacketHeaders], &stamp, sizeof stamp);
    buffers_[index].iov_len = frame.length;
  }
  const int taken = sendmmsg(socket_.number(), messages_.data(), burst, 0);
  if (taken >= 0) {
    sent_ += taken;
    return taken;
  }
  // Frames that a full queue refused never reached the GGSN, so they are not counted and are sent again.
  if (errno == ENOBUFS || errno == EAGAIN || errno == EINTR) return 0;
  throw std::system_error(errno, std::generic_category(), "the generator");
}

}  // namespace sblp
