#include <fcntl.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <sys/ioctl.h>

#include "../binding.h"
#include "uring.h"

namespace sblp {
namespace {

// openTun(name, multiQueue, exclusive) gives the descriptor of one more queue.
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
  request.ifr_flags = static_cast<int16_t>(IFF_TUN | IFF_NO_PI | choices);
  if (ioctl(queue.number(), TUNSETIFF, &request) < 0) throw SystemError(env, "TUNSETIFF");
  return Napi::Number::New(env, queue.Release());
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

bool IsTransient(int error) {
  return error == EAGAIN || error == EINTR || error == ENOMEM || error == ENOBUFS;
}

// One thread's batched reads and writes: through io_uring, or one call for each packet without it.
class TunTransfers : public Napi::ObjectWrap<TunTransfers> {
 public:
  explicit TunTransfers(const Napi::CallbackInfo& info)
      : ObjectWrap(info), ring_(IoUring::Create(Batch::capacity)) {}

  // read(data, columns, count, descriptor, room) gives the number of packets.
  Napi::Value Read(const Napi::CallbackInfo& info) {
    const int descriptor = QueueArgument(info[3], read_queue_);
    const uint32_t room = IntegerArgument(info[4], INT32_MAX, "room");
    const Packets packets = SlotsArguments(info, room);
    for (uint32_t index = 0; index < packets.count; index++)
      buffers_[index] = {packets.data + packets.offset(index), room};
    Transfer(IORING_OP_READ, descriptor, packets.count);

    uint32_t received = 0;
    int failure = 0;
    for (uint32_t index = 0; index < packets.count; index++) {
      if (results_[index] < 0 && !IsTransient(-results_[index])) failure = -results_[index];
      if (results_[index] <= 0) continue;
      // Compacts the batch, since a read may succeed after an earlier one found the queue empty.
      std::swap(packets.offset(received), packets.offset(index));
      packets.length(received++) = results_[index];
    }
    if (received == 0 && failure != 0) throw SystemError(info.Env(), "read", failure);
    return Napi::Number::New(info.Env(), received);
  }

  // write(data, columns, end, first, descriptor) writes those IP packets of the send list.
  void Write(const Napi::CallbackInfo& info) {
    const auto [packets, listed] = SendArguments(info);
    const int descriptor = QueueArgument(info[4], write_queue_);
    std::array<uint32_t, Batch::capacity> indices;
    uint32_t count = 0;
    for (const uint32_t index : listed) {
      if (packets.Holds(packets.ip_offset(index), packets.ip_length(index))) {
        buffers_[count] = {packets.data + packets.ip_offset(index), packets.ip_length(index)};
        indices[count++] = index;
      } else {
        packets.verdict(index) = VerdictCode::sendFailed;
      }
    }
    Transfer(IORING_OP_WRITE, descriptor, count);
    for (uint32_t item = 0; item < count; item++) {
      if (results_[item] < 0) packets.verdict(indices[item]) = VerdictCode::sendFailed;
    }
  }

  Napi::Value UsesRing(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), ring_ != nullptr);
  }

 private:
  void Transfer(uint8_t operation, int descriptor, uint32_t count) {
    const bool has_run = ring_ != nullptr;
    if (has_run && !ring_->Run(operation, descriptor, {buffers_.data(), count}, results_)) ring_.reset();
    bool is_drained = false;
    for (uint32_t index = 0; index < count; index++) {
      // Before Linux 6.4 a TUN refuses io_uring's reads and writes that must not wait.
      if (has_run && results_[index] == -EOPNOTSUPP) {
        ring_.reset();
      } else if (has_run && results_[index] != IoUring::kNotTried) {
        continue;
      }
      results_[index] = is_drained ? -EAGAIN : TransferOne(operation, descriptor, buffers_[index]);
      is_drained = operation == IORING_OP_READ && results_[index] < 0;
    }
  }

  static int32_t TransferOne(uint8_t operation, int descriptor, const iovec& buffer) {
    const ssize_t length = Uninterrupted([&] {
      return operation == IORING_OP_READ ? read(descriptor, buffer.iov_base, buffer.iov_len)
                                         : write(descriptor, buffer.iov_base, buffer.iov_len);
    });
    return length < 0 ? -errno : static_cast<int32_t>(length);
  }

  std::unique_ptr<IoUring> ring_;
  int read_queue_ = -1;
  int write_queue_ = -1;
  std::array<iovec, Batch::capacity> buffers_{};
  std::array<int32_t, Batch::capacity> results_{};
};

}  // namespace

void ExportTun(Napi::Env env, Napi::Object exports) {
  exports["openTun"] = Napi::Function::New<OpenTun>(env);
  exports["detachTunQueue"] = Napi::Function::New<DetachTunQueue>(env);
  exports["TunTransfers"] =
      TunTransfers::DefineClass(env, "TunTransfers",
                                {
                                    TunTransfers::InstanceMethod<&TunTransfers::Read>("read"),
                                    TunTransfers::InstanceMethod<&TunTransfers::Write>("write"),
                                    TunTransfers::InstanceMethod<&TunTransfers::UsesRing>("usesRing"),
                                });
}

}  // namespace sblp
