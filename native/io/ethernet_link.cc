// The work that src/userplane/ethernet/link.ts does for each frame: its next hop, and its fit to the MTU.
#include <linux/rtnetlink.h>

#include <random>

#include "ethernet_fragments.h"
#include "ethernet_next_hops.h"

namespace sblp {
namespace {

// `Obstacle` in src/userplane/ethernet/link.ts. A positive one is the MTU that the packet exceeds.
constexpr int32_t kNotCached = 0;
constexpr int32_t kRejected = -1;

class FrameRouter : public Napi::ObjectWrap<FrameRouter> {
 public:
  explicit FrameRouter(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        sender_(info[0]),
        changes_(socket(AF_NETLINK, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, NETLINK_ROUTE)),
        identifications_(std::random_device()()) {
    if (!changes_.is_open()) throw SystemError(info.Env(), "socket");
    sockaddr_nl address{};
    address.nl_family = AF_NETLINK;
    // IPv4 routes vanish with their link or address, and no message of their own says so.
    address.nl_groups = RTMGRP_LINK | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE;
    if (bind(changes_.number(), reinterpret_cast<sockaddr*>(&address), sizeof address) < 0)
      throw SystemError(info.Env(), "bind");
  }

  // Whether the kernel has announced a change to its links or routes since the last call.
  Napi::Value TakeChanges(const Napi::CallbackInfo& info) {
    constexpr int kMaxMessages = 1024;
    int messages = 0;
    while (messages < kMaxMessages && (recv(changes_.number(), nullptr, 0, 0) >= 0 || errno == ENOBUFS))
      messages++;
    return Napi::Boolean::New(info.Env(), messages > 0);
  }

  // learn(first, last, paths, mtu, isRejected, expiry) caches the next hops of a range of addresses.
  void Learn(const Napi::CallbackInfo& info) {
    const std::span<uint8_t> first = BytesArgument(info[0], "first");
    const std::span<uint8_t> last = BytesArgument(info[1], "last");
    const std::span<uint8_t> paths = BytesArgument(info[2], "paths");
    const bool is_ipv4 = first.size() == sizeof(in_addr);
    if ((!is_ipv4 && first.size() != sizeof(in6_addr)) || last.size() != first.size() ||
        std::ranges::lexicographical_compare(last, first)) {
      throw Napi::RangeError::New(info.Env(), "first and last are not a range of addresses");
    }
    const auto* addresses = reinterpret_cast<const MacAddresses*>(paths.data());
    CacheFor(is_ipv4).Insert({.first = ReadAddressKey(first.data(), is_ipv4),
                              .last = ReadAddressKey(last.data(), is_ipv4),
                              .expiry = TimeArgument(info[5], "expiry"),
                              .mtu = static_cast<uint32_t>(IntegerArgument(info[3], INT32_MAX, "mtu")),
                              .is_rejected = FlagArgument(info[4]),
                              .paths = {addresses, addresses + paths.size() / sizeof(MacAddresses)}});
  }

  void Forget(const Napi::CallbackInfo& /*info*/) {
    for (NextHopCache& cache : caches_) cache.Clear();
  }

  // address(data, columns, end, first, header, now) writes the MAC addresses of the listed frames, and marks
  // those that cannot leave. It stops at a frame with an `obstacle`, and gives its place in the list.
  Napi::Value Address(const Napi::CallbackInfo& info) {
    const auto [packets, listed] = SendArguments(info);
    const uint32_t header = HeaderArgument(info[4]);
    const double now = TimeArgument(info[5], "now");
    size_t done = 0;
    while (done < listed.size() && AddressOne(packets, listed[done], header, now)) done++;
    return Napi::Value::From(info.Env(), packets.count - listed.size() + done);
  }

  // NOLINTNEXTLINE(readability-make-member-function-const): node-addon-api binds no const method.
  Napi::Value Obstacle(const Napi::CallbackInfo& info) { return Napi::Value::From(info.Env(), obstacle_); }

  // finish(data, columns, end, first, header) follows `address`. It takes the marked frames off the list,
  // sends those that need fragmenting, and gives the list's new end.
  Napi::Value Finish(const Napi::CallbackInfo& info) {
    const SendArguments arguments(info);
    const Packets& packets = arguments.packets;
    const std::span<const uint32_t> listed = arguments.indices;
    const uint32_t header = HeaderArgument(info[4]);
    if (!std::exchange(has_exceptions_, false)) return Napi::Value::From(info.Env(), packets.count);
    // Frames before a fragmented one leave by the same socket, so that it does not overtake them.
    size_t sent = listed.size();
    while (sent > 0 && fragment_mtus_[listed[sent - 1]] == 0) sent--;
    uint32_t end = packets.count - listed.size();
    for (size_t item = 0; item < listed.size(); item++) {
      const uint32_t index = listed[item];
      if (packets.verdict(index) == VerdictCode::sendFailed) continue;
      if (item >= sent) {
        packets.At(Column::sendList, end++) = index;
      } else if (!Send(packets, index, FrameOf(packets, index, header))) {
        packets.verdict(index) = VerdictCode::sendFailed;
      }
    }
    sender_.Flush(packets);
    return Napi::Value::From(info.Env(), end);
  }

 private:
  NextHopCache& CacheFor(bool is_ipv4) { return caches_[is_ipv4 ? 0 : 1]; }

  // False if it met an obstacle.
  bool AddressOne(const Packets& packets, uint32_t index, uint32_t header, double now) {
    const std::span<uint8_t> frame = FrameOf(packets, index, header);
    fragment_mtus_[index] = 0;
    if (frame.empty()) {
      Drop(packets, index);
      return true;
    }
    const uint8_t* ip = &frame[ETH_HLEN];
    const bool is_ipv4 = HoldsIpv4(frame);
    const AddressKey destination = ReadAddressKey(ip + (is_ipv4 ? 16 : 24), is_ipv4);
    const NextHops* hops = CacheFor(is_ipv4).Find(destination, now);
    if (hops == nullptr) return StopAt(kNotCached);
    if (hops->paths.empty()) {
      Drop(packets, index);
      return !hops->is_rejected || StopAt(kRejected);
    }
    if (frame.size() - ETH_HLEN > hops->mtu) [[unlikely]] {
      // Only its source may fragment an IPv6 packet, and we are the source of a tunnel's.
      if (is_ipv4 ? (Read16(ip + 6) & IP_DF) != 0 : header == ETH_HLEN) {
        Drop(packets, index);
        return StopAt(static_cast<int32_t>(hops->mtu));
      }
      fragment_mtus_[index] = hops->mtu;
      has_exceptions_ = true;
    }
    const MacAddresses& path = hops->PathFor(ReadAddressKey(ip + (is_ipv4 ? 12 : 8), is_ipv4), destination);
    std::memcpy(frame.data(), path.data(), path.size());
    return true;
  }

  bool StopAt(int32_t obstacle) {
    obstacle_ = obstacle;
    return false;
  }

  void Drop(const Packets& packets, uint32_t index) {
    packets.verdict(index) = VerdictCode::sendFailed;
    has_exceptions_ = true;
  }

  bool Send(const Packets& packets, uint32_t index, std::span<uint8_t> frame) {
    if (frame.empty()) return false;
    const auto emit = [&](std::span<const uint8_t> headers, std::span<uint8_t> rest) {
      sender_.Add(packets, index, headers, rest);
    };
    const uint32_t mtu = fragment_mtus_[index];
    if (mtu == 0) {
      emit({}, frame);
      return true;
    }
    return HoldsIpv4(frame) ? FragmentIpv4(frame, mtu, emit)
                            : FragmentIpv6(frame, mtu, identifications_(), emit);
  }

  EthernetSender sender_;
  Descriptor changes_;
  // Of IPv6 fragments. Random ones need no agreement between workers (RFC 7739 §5.2).
  std::mt19937 identifications_;
  std::array<NextHopCache, 2> caches_;
  // For each packet, the MTU to which it must be fragmented, or zero.
  std::array<uint32_t, Batch::capacity> fragment_mtus_{};
  bool has_exceptions_ = false;
  int32_t obstacle_ = kNotCached;
};

}  // namespace

void ExportFrameRouter(Napi::Env env, Napi::Object exports) {
  exports["FrameRouter"] =
      FrameRouter::DefineClass(env, "FrameRouter",
                               {FrameRouter::InstanceMethod<&FrameRouter::TakeChanges>("takeChanges"),
                                FrameRouter::InstanceMethod<&FrameRouter::Learn>("learn"),
                                FrameRouter::InstanceMethod<&FrameRouter::Forget>("forget"),
                                FrameRouter::InstanceMethod<&FrameRouter::Address>("address"),
                                FrameRouter::InstanceMethod<&FrameRouter::Obstacle>("obstacle"),
                                FrameRouter::InstanceMethod<&FrameRouter::Finish>("finish")});
}

}  // namespace sblp
