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

// A block holds the largest merged frame. The kernel hands it over when it is full or a millisecond old.
constexpr uint32_t kBlockBytes = 1 << 17;
constexpr uint32_t kBlocks = 128;
constexpr size_t kRingBytes = size_t{kBlockBytes} * kBlocks;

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
  set(SOL_PACKET, PACKET_VERSION, int{TPACKET_V3});
  set(SOL_PACKET, PACKET_VNET_HDR, 1);
  set(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1);
  // Drops everything at first: between binding and joining the fanout group, the socket would get a second
  // copy of its siblings' frames.
  sock_filter drop_all = BPF_STMT(BPF_RET | BPF_K, 0);
  set(SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{1, &drop_all});
  set(SOL_PACKET, PACKET_RX_RING, tpacket_req3{kBlockBytes, kBlocks, kBlockBytes, kBlocks, 1, 0, 0});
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
  tpacket_stats_v3 statistics{};
  socklen_t length = sizeof statistics;
  if (getsockopt(DescriptorArgument(info[0]), SOL_PACKET, PACKET_STATISTICS, &statistics, &length) < 0)
    throw SystemError(info.Env(), "getsockopt");
  return Napi::Number::New(info.Env(), statistics.tp_drops);
}

// Reads IP packets from a TPACKET_V3 ring, on one thread.
class RawReceiver : public Napi::ObjectWrap<RawReceiver> {
 public:
  explicit RawReceiver(const Napi::CallbackInfo& info)
      : ObjectWrap(info), descriptor_(DescriptorArgument(info[0])) {
    int version = 0;
    socklen_t length = sizeof version;
    if (getsockopt(descriptor_, SOL_PACKET, PACKET_VERSION, &version, &length) < 0)
      throw SystemError(info.Env(), "getsockopt");
    if (version != TPACKET_V3) throw Napi::TypeError::New(info.Env(), "descriptor has no TPACKET_V3 ring");
    ring_ = mmap(nullptr, kRingBytes, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor_, 0);
    if (ring_ == MAP_FAILED) throw SystemError(info.Env(), "mmap");
  }
  RawReceiver(const RawReceiver&) = delete;
  RawReceiver& operator=(const RawReceiver&) = delete;
  ~RawReceiver() override { munmap(ring_, kRingBytes); }

  // receive(data, columns, count, room) gives the number of IP packets.
  Napi::Value Receive(const Napi::CallbackInfo& info) {
    const uint32_t room = IntegerArgument(info[3], INT32_MAX, "room");
    const Packets packets = SlotsArguments(info, room);
    uint32_t count = 0;
    for (; count < packets.count && (!frame_.is_done() || OpenFrame()); count++) {
      packets.length(count) = frame_.Next(packets.data + packets.offset(count), room);
    }
    if (count == 0) CheckSocket(info.Env());
    if (next_frame_ != nullptr) SaveProgress();
    return Napi::Number::New(info.Env(), count);
  }

 private:
  tpacket_hdr_v1& Block(uint32_t number) const {
    return reinterpret_cast<tpacket_block_desc*>(static_cast<uint8_t*>(ring_) + size_t{number} * kBlockBytes)
        ->hdr.bh1;
  }

  bool IsUserOwned(uint32_t number) const { return (Load(Block(number).block_status) & TP_STATUS_USER) != 0; }

  // Saves the read position in the block's header, so that a replacement worker forwards no frame a second
  // time.
  void SaveProgress() const {
    Block(block_).num_pkts = frames_left_;
    Block(block_).offset_to_first_pkt = (next_frame_ - static_cast<uint8_t*>(ring_)) % kBlockBytes;
  }

  bool OpenFrame() {
    while (frames_left_ == 0) {
      if (!OpenBlock()) return false;
    }
    const auto* header = reinterpret_cast<const tpacket3_hdr*>(next_frame_);
    const uint32_t link_header = header->tp_net - header->tp_mac;
    VirtioNetHeader offload{};
    std::memcpy(&offload, next_frame_ + header->tp_mac - sizeof offload, sizeof offload);
    frame_ =
        Segmenter({next_frame_ + header->tp_net, header->tp_snaplen - link_header}, offload, link_header);
    next_frame_ += header->tp_next_offset;
    frames_left_--;
    __builtin_prefetch(next_frame_ + CacheLine::bytes);
    return true;
  }

  bool OpenBlock() {
    if (next_frame_ != nullptr) {
      __atomic_store_n(&Block(block_).block_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
      block_ = (block_ + 1) % kBlocks;
      next_frame_ = nullptr;
    }
    // A worker that takes over a ring starts at the oldest block that is waiting.
    for (uint32_t number = 0; !has_started_ && number < kBlocks; number++) {
      if (IsUserOwned(number) && (!IsUserOwned(block_) || Block(number).seq_num < Block(block_).seq_num))
        block_ = number;
    }
    if (!IsUserOwned(block_)) return false;
    has_started_ = true;
    frames_left_ = Block(block_).num_pkts;
    next_frame_ =
        static_cast<uint8_t*>(ring_) + size_t{block_} * kBlockBytes + Block(block_).offset_to_first_pkt;
    return true;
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
  void* ring_ = nullptr;
  uint32_t block_ = 0;
  bool has_started_ = false;
  uint32_t frames_left_ = 0;
  const uint8_t* next_frame_ = nullptr;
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
