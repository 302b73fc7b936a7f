// AF_XDP for JavaScript. The main thread opens a worker's sockets through an `XdpUmem`, and the worker moves
// frames through one `XdpTransfers` for each port. The rings and the state of each frame belong to the
// process, so a worker that replaces a dead one carries on where that stopped.
#include <sys/socket.h>

#include <map>
#include <memory>
#include <mutex>

#include "../binding.h"
#include "xdp_checksums.h"
#include "xdp_queue.h"

namespace sblp {
namespace {

// Only one thread at a time uses it.
struct Umem {
  Umem(std::span<uint8_t> memory, uint32_t frame_bytes) : frames(memory, frame_bytes) {}

  XdpFrames frames;
  std::deque<XdpQueue> queues;
};

// Lets a worker find the UMEM that the main thread made, by the address of its memory.
class Registry {
 public:
  static void Add(const uint8_t* memory, const std::shared_ptr<Umem>& umem) {
    const std::scoped_lock lock(mutex);
    std::erase_if(entries, [](const auto& entry) { return entry.second.expired(); });
    entries[memory] = umem;
  }

  static std::shared_ptr<Umem> Find(const uint8_t* memory) {
    const std::scoped_lock lock(mutex);
    const auto entry = entries.find(memory);
    return entry == entries.end() ? nullptr : entry->second.lock();
  }

 private:
  static inline std::mutex mutex;
  static inline std::map<const uint8_t*, std::weak_ptr<Umem>> entries;
};

class XdpUmem : public Napi::ObjectWrap<XdpUmem> {
 public:
  // new XdpUmem(memory, frameBytes) uses the whole pages of `memory` but the last, which the classifier's
  // vector loads may reach.
  explicit XdpUmem(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const std::span<uint8_t> memory = BytesArgument(SharedArgument(info[0], "memory"), "memory");
    const uint32_t frame_bytes = IntegerArgument(info[1], 4096, "frameBytes");
    if (frame_bytes != 2048 && frame_bytes != 4096)
      throw Napi::RangeError::New(info.Env(), "frameBytes is neither 2048 nor 4096");
    const size_t page = sysconf(_SC_PAGESIZE);
    if (memory.size() < 3 * page || memory.size() > INT32_MAX)
      throw Napi::RangeError::New(info.Env(), "memory is too small or too large");
    const size_t start = -reinterpret_cast<uintptr_t>(memory.data()) % page;
    umem_ = std::make_shared<Umem>(memory.subspan(start, (memory.size() / page - 2) * page), frame_bytes);
    memory_ = Napi::Persistent(info[0].ToObject());
    Registry::Add(memory.data(), umem_);
  }

  // open(device, queue, isZeroCopy) gives a socket's descriptor, which stays open until `close`.
  Napi::Value Open(const Napi::CallbackInfo& info) {
    const uint32_t device = IntegerArgument(info[0], INT32_MAX, "device");
    const uint32_t number = IntegerArgument(info[1], INT32_MAX, "queue");
    if (umem_ == nullptr) throw Napi::Error::New(info.Env(), "the UMEM is closed");
    try {
      return Napi::Value::From(info.Env(),
                               OpenSocket(device, number, FlagArgument(info[2])).descriptor.number());
    } catch (const XdpFailure& failure) {
      throw SystemError(info.Env(), failure.call, failure.number);
    }
  }

  // Only while no worker runs.
  void Discard(const Napi::CallbackInfo& /*info*/) {
    if (umem_ == nullptr) return;
    for (XdpQueue& queue : umem_->queues) queue.Discard();
  }

  void Close(const Napi::CallbackInfo& /*info*/) { umem_.reset(); }

 private:
  XdpSocket& OpenSocket(uint32_t device, uint32_t number, bool is_zero_copy) {
    const XdpQueue* sibling = nullptr;
    for (XdpQueue& queue : umem_->queues) {
      if (queue.Is(device, number)) return queue.AddSocket();
      if (queue.is_zero_copy() == is_zero_copy) sibling = &queue;
    }
    return umem_->queues.emplace_back(umem_->frames, device, number, is_zero_copy, sibling).sockets().front();
  }

  Napi::ObjectReference memory_;
  std::shared_ptr<Umem> umem_;
};

// One worker's end of one port. It receives from all its sockets, and transmits on the queue of the first.
class XdpTransfers : public Napi::ObjectWrap<XdpTransfers> {
 public:
  // new XdpTransfers(memory, sockets)
  explicit XdpTransfers(const Napi::CallbackInfo& info)
      : ObjectWrap(info),
        data_(BytesArgument(SharedArgument(info[0], "memory"), "memory").data()),
        memory_(Napi::Persistent(info[0].ToObject())),
        umem_(Registry::Find(data_)) {
    if (umem_ == nullptr) throw Napi::TypeError::New(info.Env(), "memory is not that of an open UMEM");
    start_ = umem_->frames.memory().data() - data_;
    for (const uint32_t descriptor : WordsArgument(info[1], 1, "sockets"))
      sources_.push_back(FindSource(info.Env(), static_cast<int>(descriptor)));
    output_ = sources_.front().queue;
  }

  // receive(columns) refills the batch whose data is `memory`, and gives its count. The frames of the last
  // batch of any port on this UMEM are then no longer valid.
  Napi::Value Receive(const Napi::CallbackInfo& info) {
    uint32_t* columns = WordsArgument(info[0], size_t{Column::count} * Batch::capacity, "columns").data();
    if (output_->is_device_gone()) throw SystemError(info.Env(), "sendto", ENODEV);
    Packets packets{data_, 0, columns, 0};
    umem_->frames.FreeHeld();
    // The sockets take turns to be first, so that a full ring does not starve the others.
    std::rotate(sources_.begin(), sources_.begin() + 1, sources_.end());
    for (const auto& [queue, socket] : sources_) {
      const uint32_t first = packets.count;
      queue->Receive(*socket, Batch::capacity - first, [&](const xdp_desc& frame) {
        __builtin_prefetch(data_ + start_ + frame.addr, 1);
        packets.offset(packets.count) = start_ + frame.addr;
        packets.length(packets.count++) = frame.len;
      });
      // A zero-copy driver's frames come from a wire, where every checksum is complete.
      if (queue->is_zero_copy()) continue;
      for (uint32_t index = first; index < packets.count; index++)
        ChecksumCompleter::CompleteFrame({data_ + packets.offset(index), packets.length(index)});
    }
    return Napi::Value::From(info.Env(), packets.count);
  }

  // send(data, columns, end, first, header)
  void Send(const Napi::CallbackInfo& info) {
    const auto [packets, listed] = SendArguments(info);
    const uint32_t header = IntegerArgument(info[4], UINT8_MAX, "header");
    XdpQueue& queue = *output_;
    const uint32_t room = queue.TransmitRoom();
    std::array<uint32_t, Batch::capacity> staged;
    uint32_t count = 0;
    for (const uint32_t index : listed) {
      if (count < room && Stage(queue, packets, index, header)) {
        staged[count++] = index;
      } else {
        packets.verdict(index) = VerdictCode::sendFailed;
      }
    }
    // The kernel says how many frames the driver dropped, but not which. A full queue drops the last.
    for (const uint32_t index : std::span(staged.data(), count).last(std::min(queue.Submit(), count)))
      packets.verdict(index) = VerdictCode::sendFailed;
  }

  Napi::Value Submitted(const Napi::CallbackInfo& info) {
    return Napi::Value::From(info.Env(), static_cast<double>(output_->submitted()));
  }

  Napi::Value Completed(const Napi::CallbackInfo& info) {
    return Napi::Value::From(info.Env(), static_cast<double>(output_->Completed()));
  }

  void Discard(const Napi::CallbackInfo& /*info*/) { output_->Discard(); }

  // Makes the next `receive` throw if the device has been deleted.
  void Probe(const Napi::CallbackInfo& /*info*/) { output_->Prompt(); }

 private:
  struct Source {
    XdpQueue* queue;
    XdpSocket* socket;
  };

  Source FindSource(Napi::Env env, int descriptor) const {
    for (XdpQueue& queue : umem_->queues) {
      for (XdpSocket& socket : queue.sockets()) {
        if (socket.descriptor.number() == descriptor) return {&queue, &socket};
      }
    }
    throw Napi::RangeError::New(env, "a socket does not belong to the UMEM");
  }

  // A frame that came from an AF_XDP socket is sent where it lies. One from another kind of port is copied.
  bool Stage(XdpQueue& queue, const Packets& packets, uint32_t index, uint32_t header) const {
    XdpFrames& frames = umem_->frames;
    const uint64_t offset = uint64_t{packets.ip_offset(index)} - header;
    const uint64_t length = uint64_t{packets.ip_length(index)} + header;
    if (length < ETH_HLEN || length > frames.frame_bytes() || !packets.Holds(offset, length)) return false;
    if (packets.data == data_ && frames.IsHeld(offset - start_, length)) {
      queue.Stage(offset - start_, length);
      return true;
    }
    if (frames.free_count() == 0) return false;
    const uint32_t address = frames.Allocate();
    std::memmove(&frames.memory()[address], packets.data + offset, length);
    queue.Stage(address, length);
    return true;
  }

  uint8_t* data_;
  Napi::ObjectReference memory_;
  std::shared_ptr<Umem> umem_;
  // Where the UMEM starts in `data_`.
  uint32_t start_ = 0;
  std::vector<Source> sources_;
  XdpQueue* output_ = nullptr;
};

// countXdpDrops(descriptor) gives the frames that the kernel could not put in a socket's receive ring.
Napi::Value CountDrops(const Napi::CallbackInfo& info) {
  // struct xdp_statistics as of Linux 5.9.
  constexpr size_t kDropped = 0;
  constexpr size_t kRingFull = 3;
  std::array<uint64_t, 6> counts{};
  socklen_t length = sizeof counts;
  if (getsockopt(DescriptorArgument(info[0]), SOL_XDP, XDP_STATISTICS, counts.data(), &length) < 0)
    throw SystemError(info.Env(), "XDP_STATISTICS");
  return Napi::Value::From(info.Env(), static_cast<double>(counts[kDropped] + counts[kRingFull]));
}

}  // namespace

void ExportXdp(Napi::Env env, Napi::Object exports) {
  exports["countXdpDrops"] = Napi::Function::New<CountDrops>(env);
  exports["XdpUmem"] = XdpUmem::DefineClass(
      env, "XdpUmem",
      {XdpUmem::InstanceMethod<&XdpUmem::Open>("open"), XdpUmem::InstanceMethod<&XdpUmem::Discard>("discard"),
       XdpUmem::InstanceMethod<&XdpUmem::Close>("close")});
  exports["XdpTransfers"] =
      XdpTransfers::DefineClass(env, "XdpTransfers",
                                {XdpTransfers::InstanceMethod<&XdpTransfers::Receive>("receive"),
                                 XdpTransfers::InstanceMethod<&XdpTransfers::Send>("send"),
                                 XdpTransfers::InstanceMethod<&XdpTransfers::Submitted>("submitted"),
                                 XdpTransfers::InstanceMethod<&XdpTransfers::Completed>("completed"),
                                 XdpTransfers::InstanceMethod<&XdpTransfers::Discard>("discard"),
                                 XdpTransfers::InstanceMethod<&XdpTransfers::Probe>("probe")});
}

}  // namespace sblp
