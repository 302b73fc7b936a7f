// Sends and receives test frames as a memif client, with no system call while the server polls.

#include <fcntl.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/un.h>

#include <system_error>

#include "../io/descriptor.h"
#include "../io/memif_protocol.h"
#include "tester_port.h"

namespace sblp {
namespace {

using memif::BufferDescriptor;
using memif::Message;
using memif::MessageType;
using memif::RingHeader;

// The receive ring holds all that the server can have taken from the send ring, so the sink never overflows.
constexpr uint8_t kLog2SendSlots = 10;
constexpr uint8_t kLog2ReceiveSlots = 11;

// An odd number of cache lines, which spreads the buffers over the cache's sets.
constexpr uint32_t kBufferBytes = 25 * 64;
static_assert(kBufferBytes >= kMaxTestFrameBytes);

constexpr uint32_t kBurst = 128;

// How many frames ahead their headers are fetched from the other core's cache.
constexpr uint16_t kPrefetchDistance = 16;

constexpr timeval kAnswerTimeout = {10, 0};

void Need(bool has_worked) {
  if (!has_worked) throw std::system_error(errno, std::generic_category(), "the tester's memif link");
}

// A ring's header, descriptors and buffers, which lie together in the region. Each slot keeps its buffer.
template <uint8_t kLog2Slots>
class Ring {
 public:
  static constexpr uint32_t kSlots = 1U << kLog2Slots;
  static constexpr uint32_t kBuffersOffset = sizeof(RingHeader) + kSlots * sizeof(BufferDescriptor);
  static constexpr uint32_t kBytes = kBuffersOffset + kSlots * kBufferBytes;

  Ring(uint8_t* region, uint32_t offset) : start_(region + offset), offset_(offset) {
    Need(interrupt_.is_open());
    header().cookie = memif::kCookie;
    for (uint32_t slot = 0; slot < kSlots; slot++)
      descriptor(slot) = {0, 0, kBufferBytes, static_cast<uint32_t>(buffer(slot) - region), 0};
  }

  Message Announcement(uint16_t flags, uint16_t index) const {
    Message message{MessageType::kAddRing, {}};
    message.add_ring = {flags, index, 0, offset_, kLog2Slots, 0};
    return message;
  }

  RingHeader& header() const { return *reinterpret_cast<RingHeader*>(start_); }
  BufferDescriptor& descriptor(uint32_t slot) const {
    return reinterpret_cast<BufferDescriptor*>(start_ + sizeof(RingHeader))[slot % kSlots];
  }
  uint8_t* buffer(uint32_t slot) const {
    return start_ + kBuffersOffset + size_t{slot % kSlots} * kBufferBytes;
  }
  int interrupt() const { return interrupt_.number(); }

 private:
  uint8_t* start_;
  uint32_t offset_;
  Descriptor interrupt_{eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
};

class SendRing : public Ring<kLog2SendSlots> {
 public:
  using Ring::Ring;

  uint32_t Send(Generator& generator, uint32_t count) {
    if (room() < count) tail_ = __atomic_load_n(&header().tail, __ATOMIC_ACQUIRE);
    count = std::min(count, room());
    if (count == 0) return 0;
    const int64_t now = Nanoseconds();
    for (uint32_t left = count; left > 0; left--, head_++)
      descriptor(head_).length = generator.Write(buffer(head_), now);
    // In this order, so that a server that is going to sleep either sees the frames or is woken.
    __atomic_store_n(&header().head, head_, __ATOMIC_SEQ_CST);
    if ((__atomic_load_n(&header().flags, __ATOMIC_SEQ_CST) & RingHeader::kMaskInterrupt) == 0)
      eventfd_write(interrupt(), 1);
    return count;
  }

 private:
  uint32_t room() const { return kSlots - std::min<uint32_t>(static_cast<uint16_t>(head_ - tail_), kSlots); }

  uint16_t head_ = 0;
  uint16_t tail_ = 0;
};

class ReceiveRing : public Ring<kLog2ReceiveSlots> {
 public:
  using Ring::Ring;

  // Only once the link is up, since a server may reset the ring until then.
  void Start() {
    header().flags = RingHeader::kMaskInterrupt;
    OfferBuffers();
  }

  void Drain(Sink& sink) {
    const uint16_t tail = __atomic_load_n(&header().tail, __ATOMIC_ACQUIRE);
    if (tail == next_) return;
    const int64_t now = Nanoseconds();
    for (uint16_t fetched = next_; next_ != tail; next_++) {
      for (; fetched != tail && static_cast<uint16_t>(fetched - next_) < kPrefetchDistance; fetched++) {
        __builtin_prefetch(buffer(fetched));
        __builtin_prefetch(buffer(fetched) + 64);
      }
      const uint32_t length = std::exchange(descriptor(next_).length, kBufferBytes);
      sink.Check({buffer(next_), std::min(length, kBufferBytes)}, length, now);
    }
    OfferBuffers();
  }

 private:
  void OfferBuffers() {
    __atomic_store_n(&header().head, static_cast<uint16_t>(next_ + kSlots), __ATOMIC_RELEASE);
  }

  uint16_t next_ = 0;
};

// Memory that can be handed to another process.
class Region {
 public:
  explicit Region(uint32_t size) : size_(size) {
    Need(file_.is_open() && ftruncate(file_.number(), size) == 0 &&
         fcntl(file_.number(), F_ADD_SEALS, F_SEAL_SHRINK) == 0);
    start_ = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_POPULATE, file_.number(), 0);
    Need(start_ != MAP_FAILED);
  }
  ~Region() { munmap(start_, size_); }

  uint8_t* start() const { return static_cast<uint8_t*>(start_); }
  uint32_t size() const { return size_; }
  int file() const { return file_.number(); }

 private:
  Descriptor file_{memfd_create("memif", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
  uint32_t size_;
  void* start_ = nullptr;
};

class MemifClient : public FrameSender, public FrameReceiver {
 public:
  MemifClient(const std::string& socket_path, uint32_t id, uint16_t queues)
      : region_(queues * (SendRing::kBytes + ReceiveRing::kBytes)) {
    for (uint32_t offset = 0; offset < region_.size(); offset += SendRing::kBytes + ReceiveRing::kBytes) {
      send_rings_.emplace_back(region_.start(), offset);
      receive_rings_.emplace_back(region_.start(), offset + SendRing::kBytes);
    }
    Connect(socket_path);
    Negotiate(id);
    for (ReceiveRing& ring : receive_rings_) ring.Start();
  }

  // The queues take turns, a burst each.
  uint32_t Send(Generator& generator, uint64_t count) override {
    if (++queue_ == send_rings_.size()) queue_ = 0;
    return send_rings_[queue_].Send(generator, std::min<uint64_t>(count, kBurst));
  }

  void Drain(Sink& sink) override {
    for (ReceiveRing& ring : receive_rings_) ring.Drain(sink);
  }

  uint32_t TakeOverflow() override { return 0; }
  bool is_polled() const override { return true; }

 private:
  void Connect(const std::string& path) {
    sockaddr_un address{};
    address.sun_family = AF_UNIX;
    if (path.size() >= sizeof address.sun_path) throw std::runtime_error(path + " is too long for a socket");
    path.copy(address.sun_path, path.size());
    Need(socket_.is_open() &&
         setsockopt(socket_.number(), SOL_SOCKET, SO_RCVTIMEO, &kAnswerTimeout, sizeof kAnswerTimeout) == 0 &&
         connect(socket_.number(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
  }

  void Negotiate(uint32_t id) {
    Expect(MessageType::kHello);
    Message init{MessageType::kInit, {}};
    init.init = {memif::kVersion, id, memif::kEthernetMode, {}, {"sblp-gate bench live"}};
    Request(init);
    Message region{MessageType::kAddRegion, {}};
    region.add_region = {0, region_.size()};
    Request(region, region_.file());
    for (uint16_t queue = 0; const SendRing& ring : send_rings_)
      Request(ring.Announcement(memif::AddRing::kToServer, queue++), ring.interrupt());
    for (uint16_t queue = 0; const ReceiveRing& ring : receive_rings_)
      Request(ring.Announcement(0, queue++), ring.interrupt());
    Request({MessageType::kConnect, {}});
  }

  // Sends a message, with a file unless that is -1, and waits for its answer.
  void Request(Message message, int file = -1) {
    iovec buffer = {&message, sizeof message};
    alignas(cmsghdr) std::array<uint8_t, CMSG_SPACE(sizeof file)> control{};
    msghdr header{};
    header.msg_iov = &buffer;
    header.msg_iovlen = 1;
    if (file >= 0) {
      header.msg_control = control.data();
      header.msg_controllen = control.size();
      cmsghdr* rights = CMSG_FIRSTHDR(&header);
      rights->cmsg_level = SOL_SOCKET;
      rights->cmsg_type = SCM_RIGHTS;
      rights->cmsg_len = CMSG_LEN(sizeof file);
      WriteUnaligned(CMSG_DATA(rights), file);
    }
    Need(sendmsg(socket_.number(), &header, MSG_NOSIGNAL) >= 0);
    Expect(message.type == MessageType::kConnect ? MessageType::kConnected : MessageType::kAck);
  }

  void Expect(MessageType type) {
    Message answer{};
    ssize_t length = 0;
    do {
      length = recv(socket_.number(), &answer, sizeof answer, 0);
    } while (length < 0 && errno == EINTR);
    Need(length >= 0);
    if (answer.type == type) return;
    if (answer.type != MessageType::kDisconnect) throw std::runtime_error("the memif server did not answer");
    const auto reason = answer.disconnect.reason;
    throw std::runtime_error("the memif server refused the tester: " +
                             std::string(reason.data(), strnlen(reason.data(), reason.size())));
  }

  Region region_;
  std::deque<SendRing> send_rings_;
  std::deque<ReceiveRing> receive_rings_;
  size_t queue_ = 0;
  Descriptor socket_{socket(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0)};
};

}  // namespace

TesterPort ConnectMemif(const std::string& socket_path, uint32_t id, uint16_t queues) {
  const auto client = std::make_shared<MemifClient>(socket_path, id, queues);
  return {client, client};
}

}  // namespace sblp
