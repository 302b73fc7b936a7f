#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/socket.h>

#include "../binding.h"
#include "../classify/packet.h"
#include "descriptor.h"
#include "socket_address.h"

namespace sblp {
namespace {

constexpr int kSocketFlags = SOCK_NONBLOCK | SOCK_CLOEXEC;

// Gives -1 for IPv6 on a machine that has none.
int OpenSocket(Napi::Env env, int family, int type, int protocol) {
  const int descriptor = socket(family, type | kSocketFlags, protocol);
  if (descriptor < 0 && (family != AF_INET6 || errno != EAFNOSUPPORT)) throw SystemError(env, "socket");
  return descriptor;
}

// One thread's sending of IP packets on an Ethernet interface. The first two words of each packet's `Remote`
// are the next hop's link address. One whose family is zero has none yet, and goes through the kernel's own
// routing, which holds it while it asks for that address.
class RawSender : public Napi::ObjectWrap<RawSender> {
 public:
  explicit RawSender(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        interface_(IntegerArgument(info[0], INT32_MAX, "interface")),
        link_(OpenSocket(info.Env(), AF_PACKET, SOCK_DGRAM, 0)),
        ipv4_(OpenSocket(info.Env(), AF_INET, SOCK_RAW, IPPROTO_RAW)),
        ipv6_(OpenSocket(info.Env(), AF_INET6, SOCK_RAW, IPPROTO_RAW)) {
    const int yes = 1;
    const int buffer_bytes = 4 << 20;
    setsockopt(link_.number(), SOL_PACKET, PACKET_QDISC_BYPASS, &yes, sizeof yes);
    // The default send buffer holds less than one batch of full-size packets.
    if (setsockopt(link_.number(), SOL_SOCKET, SO_SNDBUFFORCE, &buffer_bytes, sizeof buffer_bytes) < 0)
      setsockopt(link_.number(), SOL_SOCKET, SO_SNDBUF, &buffer_bytes, sizeof buffer_bytes);
    for (const Descriptor* routed : {&ipv4_, &ipv6_}) {
      const int status =
          setsockopt(routed->number(), SOL_SOCKET, SO_BINDTOIFINDEX, &interface_, sizeof interface_);
      if (status < 0 && routed->is_open()) throw SystemError(info.Env(), "SO_BINDTOIFINDEX");
    }
  }

  // send(data, columns, end, first, remotes)
  void Send(const Napi::CallbackInfo& info) {
    const auto [packets, listed] = SendArguments(info);
    const uint32_t* remotes =
        WordsArgument(info[4], size_t{Remote::words} * Batch::capacity, "remotes").data();
    uint32_t count = 0;
    for (const uint32_t index : listed) {
      const uint32_t* remote = remotes + size_t{index} * Remote::words;
      const uint32_t length = packets.ip_length(index);
      const bool is_valid = length >= 20 && packets.Holds(packets.ip_offset(index), length);
      if (is_valid && remote[Remote::family] != 0) {
        Describe(count++, index, {packets.data + packets.ip_offset(index), length}, remote);
      } else if (!is_valid || !SendRouted({packets.data + packets.ip_offset(index), length})) {
        packets.verdict(index) = VerdictCode::sendFailed;
      }
    }
    for (uint32_t first = 0; first < count;) {
      const int sent =
          Uninterrupted([&] { return sendmmsg(link_.number(), &messages_[first], count - first, 0); });
      if (sent <= 0) packets.verdict(indices_[first]) = VerdictCode::sendFailed;
      first += std::max(sent, 1);
    }
  }

 private:
  void Describe(uint32_t message, uint32_t index, std::span<uint8_t> packet, const uint32_t* remote) {
    sockaddr_ll& address = addresses_[message];
    address.sll_family = AF_PACKET;
    address.sll_protocol = htons(packet[0] >> 4 == 4 ? ETH_P_IP : ETH_P_IPV6);
    address.sll_ifindex = interface_;
    address.sll_halen = ETH_ALEN;
    std::memcpy(address.sll_addr, remote + Remote::address, ETH_ALEN);
    buffers_[message] = {packet.data(), packet.size()};
    messages_[message].msg_hdr = {&address, sizeof address, &buffers_[message], 1, nullptr, 0, 0};
    indices_[message] = index;
  }

  bool SendRouted(std::span<const uint8_t> packet) const {
    const bool is_ipv4 = packet[0] >> 4 == 4;
    if (!is_ipv4 && packet.size() < 40) return false;
    std::array<uint32_t, Remote::words> remote{};
    remote[Remote::family] = is_ipv4 ? 4 : 6;
    for (size_t word = 0; word < (is_ipv4 ? 1 : 4); word++)
      remote[Remote::address + word] = Read32(&packet[(is_ipv4 ? 16 : 24) + word * 4]);
    SocketAddress address{};
    const socklen_t length = ToSocketAddress(remote.data(), address);
    const int routed = (is_ipv4 ? ipv4_ : ipv6_).number();
    const auto send = [&] { return sendto(routed, packet.data(), packet.size(), 0, &address.any, length); };
    return Uninterrupted(send) >= 0;
  }

  int interface_;
  Descriptor link_;
  Descriptor ipv4_;
  Descriptor ipv6_;
  std::array<uint32_t, Batch::capacity> indices_{};
  std::array<iovec, Batch::capacity> buffers_{};
  std::array<sockaddr_ll, Batch::capacity> addresses_{};
  std::array<mmsghdr, Batch::capacity> messages_{};
};

}  // namespace

void ExportRawSender(Napi::Env env, Napi::Object exports) {
  exports["RawSender"] =
      RawSender::DefineClass(env, "RawSender", {RawSender::InstanceMethod<&RawSender::Send>("send")});
}

}  // namespace sblp
