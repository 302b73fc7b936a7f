#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "../binding.h"
#include "tcp_merger.h"
#include "tun_reader.h"

namespace sblp {
namespace {

// A persistent device keeps these settings from the program that used it last. Each gets the value of a new
// device: a short virtio header in the host's byte order, no limit on writes, and no eBPF programs.
void ResetSettings(Napi::Env env, int descriptor) {
  const auto set = [&](auto request, int value, const char* name) {
    // A kernel that was built without a setting answers EINVAL.
    if (ioctl(descriptor, request, &value) < 0 && errno != EINVAL) throw SystemError(env, name);
  };
  set(TUNSETVNETHDRSZ, sizeof(VirtioNetHeader), "TUNSETVNETHDRSZ");
  set(TUNSETVNETLE, 0, "TUNSETVNETLE");
  set(TUNSETVNETBE, 0, "TUNSETVNETBE");
  set(TUNSETSNDBUF, INT32_MAX, "TUNSETSNDBUF");
  set(TUNSETSTEERINGEBPF, -1, "TUNSETSTEERINGEBPF");
  set(TUNSETFILTEREBPF, -1, "TUNSETFILTEREBPF");
}

// The kernel does in software whatever is not named here, such as SCTP's checksum and tunnels' segmentation.
void SetOffloads(Napi::Env env, int descriptor, uintptr_t offloads) {
  if (ioctl(descriptor, TUNSETOFFLOAD, offloads) < 0) throw SystemError(env, "TUNSETOFFLOAD");
}

// openTun(name, multiQueue, exclusive) gives the descriptor of one more queue, whose frames have a virtio
// header.
Napi::Value OpenTun(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  if (!info[0].IsString()) throw Napi::TypeError::New(env, "name is not a string");
  const std::string name = info[0].As<Napi::String>();
  if (name.size() >= IFNAMSIZ) throw SystemError(env, "TUNSETIFF", ENAMETOOLONG);
  // For any of these the kernel would make a device with another name.
  if (name.empty() || name.find('\0') != std::string::npos || name.find('%') != std::string::npos)
    throw SystemError(env, "TUNSETIFF", EINVAL);
  Descriptor queue(open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC));
  if (!queue.is_open()) throw SystemError(env, "open");
  ifreq request{};
  name.copy(request.ifr_name, IFNAMSIZ - 1);
  const int choices =
      (FlagArgument(info[1]) ? IFF_MULTI_QUEUE : 0) | (FlagArgument(info[2]) ? IFF_TUN_EXCL : 0);
  request.ifr_flags = static_cast<int16_t>(IFF_TUN | IFF_NO_PI | IFF_VNET_HDR | choices);
  if (ioctl(queue.number(), TUNSETIFF, &request) < 0) throw SystemError(env, "TUNSETIFF");
  ResetSettings(env, queue.number());
  SetOffloads(env, queue.number(), TUN_F_CSUM | TUN_F_TSO4 | TUN_F_TSO6);
  return Napi::Number::New(env, queue.Release());
}

void ClearTunOffloads(const Napi::CallbackInfo& info) {
  SetOffloads(info.Env(), DescriptorArgument(info[0]), 0);
}

// A detached queue can still be written to, but is given no packets.
void DetachTunQueue(const Napi::CallbackInfo& info) {
  ifreq request{};
  request.ifr_flags = IFF_DETACH_QUEUE;
  if (ioctl(DescriptorArgument(info[0]), TUNSETQUEUE, &request) < 0)
    throw SystemError(info.Env(), "TUNSETQUEUE");
}

// Checks that a descriptor is non-blocking, since a blocking one would hang the thread. `known` caches the
// last one checked, to save a system call for each batch.
int QueueArgument(const Napi::Value& value, int& known) {
  const int descriptor = DescriptorArgument(value);
  if (descriptor == known) return descriptor;
  const int flags = fcntl(descriptor, F_GETFL);
  // A closed descriptor is left to fail in the read or write, like that of a deleted device.
  if (flags < 0) return descriptor;
  if ((flags & O_NONBLOCK) == 0) throw Napi::TypeError::New(value.Env(), "descriptor is in blocking mode");
  known = descriptor;
  return descriptor;
}

// One thread's reads and writes. Its callers see only the packets of the wire.
class TunTransfers : public Napi::ObjectWrap<TunTransfers> {
 public:
  explicit TunTransfers(const Napi::CallbackInfo& info) : ObjectWrap(info) {}

  // read(data, columns, count, descriptor, room) gives the number of packets.
  Napi::Value Read(const Napi::CallbackInfo& info) {
    const int descriptor = QueueArgument(info[3], read_queue_);
    const uint32_t room = IntegerArgument(info[4], INT32_MAX, "room");
    const int count = reader_.Read(io_, descriptor, SlotsArguments(info, room), room);
    if (count < 0) throw SystemError(info.Env(), "read", -count);
    return Napi::Number::New(info.Env(), count);
  }

  // write(data, columns, end, first, descriptor) writes those IP packets of the send list.
  void Write(const Napi::CallbackInfo& info) {
    const auto [packets, listed] = SendArguments(info);
    const int descriptor = QueueArgument(info[4], write_queue_);
    std::array<uint32_t, Batch::capacity> indices;
    uint32_t count = 0;
    for (const uint32_t index : listed) {
      if (packets.Holds(packets.ip_offset(index), packets.ip_length(index))) {
        outgoing_[count] = {packets.data + packets.ip_offset(index), packets.ip_length(index)};
        indices[count++] = index;
      } else {
        packets.verdict(index) = VerdictCode::sendFailed;
      }
    }
    std::array<int32_t, Batch::capacity> results;
    const std::span<const iovec> frames = merger_.Merge({outgoing_.data(), count});
    io_.Transfer(IORING_OP_WRITE, descriptor, frames, results);
    merged_ += count - frames.size();
    for (uint32_t item = 0; item < count; item++) {
      if (results[merger_.FrameOf(item)] < 0) packets.verdict(indices[item]) = VerdictCode::sendFailed;
    }
  }

  Napi::Value IsHolding(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), reader_.is_holding());
  }

  Napi::Value HasBacklog(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), reader_.has_backlog());
  }

  // The packets since the last call that shared a frame with the one before them.
  Napi::Value TakeOffloaded(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), std::exchange(merged_, 0) + reader_.TakeSegmented());
  }

  Napi::Value UsesRing(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), io_.uses_ring());
  }

 private:
  TunIo io_;
  TunReader reader_;
  TcpMerger merger_;
  uint32_t merged_ = 0;
  int read_queue_ = -1;
  int write_queue_ = -1;
  std::array<TcpMerger::Packet, Batch::capacity> outgoing_{};
};

}  // namespace

void ExportTun(Napi::Env env, Napi::Object exports) {
  exports["openTun"] = Napi::Function::New<OpenTun>(env);
  exports["clearTunOffloads"] = Napi::Function::New<ClearTunOffloads>(env);
  exports["detachTunQueue"] = Napi::Function::New<DetachTunQueue>(env);
  exports["TunTransfers"] = TunTransfers::DefineClass(
      env, "TunTransfers",
      {
          TunTransfers::InstanceMethod<&TunTransfers::Read>("read"),
          TunTransfers::InstanceMethod<&TunTransfers::Write>("write"),
          TunTransfers::InstanceMethod<&TunTransfers::IsHolding>("isHolding"),
          TunTransfers::InstanceMethod<&TunTransfers::HasBacklog>("hasBacklog"),
          TunTransfers::InstanceMethod<&TunTransfers::TakeOffloaded>("takeOffloaded"),
          TunTransfers::InstanceMethod<&TunTransfers::UsesRing>("usesRing"),
      });
}

}  // namespace sblp
