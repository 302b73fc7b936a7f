#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include "../binding.h"
#include "descriptor.h"
#include "offload.h"

namespace sblp {
namespace {

// The ring is TPACKET_V2, with a slot for each frame. TPACKET_V3 gives up a whole block at every tick of its
// timer, so at light load it would delay each frame and hold only one for each block.
constexpr uint32_t kBlockBytes = 1 << 17;
constexpr uint32_t kBlocks = 256;
// Takes an IP packet of 1,600 octets. An odd number of cache lines spreads the slots over the cache's sets.
constexpr uint32_t kSlotBytes = 27 * 64;
constexpr uint32_t kSlotsPerBlock = kBlockBytes / kSlotBytes;
constexpr uint32_t kSlots = kSlotsPerBlock * kBlocks;

// A longer frame keeps its place in the ring, but waits whole in the socket's queue. BIG TCP merges 512 KiB.
constexpr int kQueueBytes = 16 << 20;
constexpr size_t kMaxFrameBytes = 513 << 10;

// Maps a socket's ring.
class Ring {
 public:
  // Lies behind the first block's last slot, where the kernel never writes, and so outlives a worker.
  struct State {
    uint32_t next_slot;
    // Whether some segments of that slot's frame have been read.
    bool is_begun;
    // Long frames that found the socket's queue full.
    uint32_t drops;
  };
  static_assert(kBlockBytes % kSlotBytes >= sizeof(State));

  explicit Ring(const Napi::Value& argument) {
    const int descriptor = DescriptorArgument(argument);
    int version = 0;
    socklen_t length = sizeof version;
    if (getsockopt(descriptor, SOL_PACKET, PACKET_VERSION, &version, &length) < 0)
      throw SystemError(argument.Env(), "getsockopt");
    if (version != TPACKET_V2)
      throw Napi::TypeError::New(argument.Env(), "descriptor has no TPACKET_V2 ring");
    void* memory = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    if (memory == MAP_FAILED) throw SystemError(argument.Env(), "mmap");
    bytes_ = static_cast<uint8_t*>(memory);
  }
  Ring(const Ring&) = delete;
  Ring& operator=(const Ring&) = delete;
  ~Ring() { munmap(bytes_, kBytes); }

  State& state() const { return *reinterpret_cast<State*>(bytes_ + kBlockBytes - sizeof(State)); }

  uint8_t* Slot(size_t number) const {
    return bytes_ + number / kSlotsPerBlock * kBlockBytes + number % kSlotsPerBlock * kSlotBytes;
  }

 private:
  static constexpr size_t kBytes = size_t{kBlockBytes} * kBlocks;

  uint8_t* bytes_ = nullptr;
};

// Checks a BPF program. Its return value is also the snap length, so one that could truncate frames is
// refused.
std::span<sock_filter> FilterArgument(const Napi::Value& value) {
  const std::span<uint32_t> words = WordsArgument(value, 2, "filter");
  const std::span program(reinterpret_cast<sock_filter*>(words.data()), words.size() / 2);
  const auto cuts = [](const sock_filter& step) {
    return BPF_CLASS(step.code) == BPF_RET &&
           (BPF_RVAL(step.code) != BPF_K || (step.k != 0 && step.k < UINT16_MAX));
  };
  if (program.size() > BPF_MAXINSNS || std::ranges::any_of(program, cuts))
    throw Napi::RangeError::New(value.Env(), "filter is too long, or cuts frames short");
  return program;
}

// openRawReceiver(interface, filter, sibling) returns a packet socket with a receive ring. If `sibling` is an
// earlier such socket, the new one joins its fanout group and they share the flows.
Napi::Value OpenRawReceiver(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const std::span<sock_filter> program = FilterArgument(info[1]);
  Descriptor raw(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (!raw.is_open()) throw SystemError(env, "socket");
  const auto set = [&](int level, int name, const auto& value) {
    if (setsockopt(raw.number(), level, name, &value, sizeof value) < 0) throw SystemError(env, "setsockopt");
  };
  set(SOL_PACKET, PACKET_VERSION, int{TPACKET_V2});
  set(SOL_PACKET, PACKET_COPY_THRESH, 1);
  // Root in a user namespace may not exceed the system's limit.
  if (setsockopt(raw.number(), SOL_SOCKET, SO_RCVBUFFORCE, &kQueueBytes, sizeof kQueueBytes) < 0)
    set(SOL_SOCKET, SO_RCVBUF, kQueueBytes);
  set(SOL_PACKET, PACKET_VNET_HDR, 1);
  set(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
  // Drops everything at first: between binding and joining the fanout group, the socket would get a second
  // copy of its siblings' frames.
  sock_filter drop_all = BPF_STMT(BPF_RET | BPF_K, 0);
  set(SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{1, &drop_all});
  set(SOL_PACKET, PACKET_RX_RING, tpacket_req{kBlockBytes, kBlocks, kSlotBytes, kSlots});
  sockaddr_ll address{};
  address.sll_family = AF_PACKET;
  address.sll_protocol = htons(ETH_P_ALL);
  address.sll_ifindex = IntegerArgument(info[0], INT32_MAX, "interface");
  // Zero would mean every interface.
  if (address.sll_ifindex == 0) throw SystemError(env, "bind", ENODEV);
  if (bind(raw.number(), reinterpret_cast<sockaddr*>(&address), sizeof address) < 0)
    throw SystemError(env, "bind");

  int group = (PACKET_FANOUT_HASH | PACKET_FANOUT_FLAG_UNIQUEID) << 16;
  socklen_t length = sizeof group;
  if (!info[2].IsUndefined() &&
      getsockopt(DescriptorArgument(info[2]), SOL_PACKET, PACKET_FANOUT, &group, &length) < 0) {
    throw SystemError(env, "getsockopt");
  }
  set(SOL_PACKET, PACKET_FANOUT, group);
  set(SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{static_cast<uint16_t>(program.size()), program.data()});
  return Napi::Number::New(env, raw.Release());
}

// takeRingDrops(descriptor) gives the frames that have found the ring full since the last call.
Napi::Value TakeRingDrops(const Napi::CallbackInfo& info) {
  tpacket_stats statistics{};
  socklen_t length = sizeof statistics;
  if (getsockopt(DescriptorArgument(info[0]), SOL_PACKET, PACKET_STATISTICS, &statistics, &length) < 0)
    throw SystemError(info.Env(), "getsockopt");
  const uint32_t long_frames = __atomic_exchange_n(&Ring(info[0]).state().drops, 0, __ATOMIC_RELAXED);
  return Napi::Number::New(info.Env(), statistics.tp_drops + long_frames);
}

// Reads IP packets from a ring, on one thread.
class RawReceiver : public Napi::ObjectWrap<RawReceiver> {
 public:
  explicit RawReceiver(const Napi::CallbackInfo& info)
      : ObjectWrap(info), descriptor_(DescriptorArgument(info[0])), ring_(info[0]) {
    // A replacement worker must forward no segment a second time.
    if (ring_.state().is_begun) ReleaseSlot();
  }

  // receive(data, columns, count, room) gives the number of IP packets.
  Napi::Value Receive(const Napi::CallbackInfo& info) {
    const uint32_t room = IntegerArgument(info[3], INT32_MAX, "room");
    const Packets packets = SlotsArguments(info, room);
    uint32_t count = 0;
    for (uint32_t turn = 0; count < packets.count && turn < kSlots; turn++) {
      if (frame_.is_done()) {
        if ((Load(Header().tp_status) & TP_STATUS_USER) == 0) break;
        frame_ = Open(Header());
      }
      for (; count < packets.count && !frame_.is_done(); count++)
        packets.length(count) = frame_.Next(packets.data + packets.offset(count), room);
      if (frame_.is_done()) ReleaseSlot();
    }
    ring_.state().is_begun = !frame_.is_done();
    if (count == 0) CheckSocket(info.Env());
    return Napi::Number::New(info.Env(), count);
  }

 private:
  tpacket2_hdr& Header() const {
    return *reinterpret_cast<tpacket2_hdr*>(ring_.Slot(ring_.state().next_slot));
  }

  void ReleaseSlot() const {
    constexpr uint32_t kPrefetchSlots = 4;
    __atomic_store_n(&Header().tp_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
    Ring::State& state = ring_.state();
    state.next_slot = (state.next_slot + 1) % kSlots;
    state.is_begun = false;
    const uint8_t* ahead = ring_.Slot((state.next_slot + kPrefetchSlots) % kSlots);
    for (size_t line = 0; line < 3; line++) __builtin_prefetch(ahead + line * CacheLine::bytes);
  }

  // Gives no packet for a frame that was cut short.
  Segmenter Open(const tpacket2_hdr& header) {
    constexpr size_t kPrefix = sizeof(VirtioNetHeader);
    const uint8_t* start = reinterpret_cast<const uint8_t*>(&header) + header.tp_mac - kPrefix;
    const auto offload = ReadUnaligned<VirtioNetHeader>(start);
    size_t length = header.tp_snaplen;
    if ((header.tp_status & TP_STATUS_COPY) != 0) {
      length = std::max<ssize_t>(ReadQueue(), kPrefix) - kPrefix;
      start = copy_.data();
    }
    if (length < header.tp_len) {
      __atomic_fetch_add(&ring_.state().drops, 1, __ATOMIC_RELAXED);
      return {};
    }
    const uint32_t link_header = std::min<size_t>(header.tp_net - header.tp_mac, length);
    return {{start + kPrefix + link_header, length - link_header}, offload, link_header};
  }

  // A link that went down leaves an error, which the first read reports in place of the frame.
  ssize_t ReadQueue() {
    for (;;) {
      const ssize_t length = recv(descriptor_, copy_.data(), copy_.size(), MSG_DONTWAIT);
      if (length >= 0 || errno != ENETDOWN) return length;
    }
  }

  // Reading the error also clears it. A link that is down may come up again.
  void CheckSocket(Napi::Env env) const {
    int error = 0;
    socklen_t length = sizeof error;
    getsockopt(descriptor_, SOL_SOCKET, SO_ERROR, &error, &length);
    if (error != 0 && error != ENETDOWN) throw SystemError(env, "receive", error);
    sockaddr_ll address{};
    length = sizeof address;
    getsockname(descriptor_, reinterpret_cast<sockaddr*>(&address), &length);
    if (address.sll_ifindex < 0) throw SystemError(env, "receive", ENODEV);
  }

  int descriptor_;
  Ring ring_;
  std::vector<uint8_t> copy_ = std::vector<uint8_t>(kMaxFrameBytes);
  Segmenter frame_;
};

}  // namespace

void ExportRawReceiver(Napi::Env env, Napi::Object exports) {
  exports["openRawReceiver"] = Napi::Function::New<OpenRawReceiver>(env);
  exports["takeRingDrops"] = Napi::Function::New<TakeRingDrops>(env);
  exports["RawReceiver"] = RawReceiver::DefineClass(
      env, "RawReceiver", {RawReceiver::InstanceMethod<&RawReceiver::Receive>("receive")});
}

}  // namespace sblp
