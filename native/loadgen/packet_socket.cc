// Sends and receives test frames through packet sockets.

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <sys/mman.h>
#include <sys/socket.h>

#include <system_error>

#include "../io/descriptor.h"
#include "tester_port.h"

namespace sblp {
namespace {

class PacketSender : public FrameSender {
 public:
  explicit PacketSender(int interface)
      : socket_(socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0)) {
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

  uint32_t Send(Generator& generator, uint64_t count) override {
    const auto burst = static_cast<uint32_t>(std::min<uint64_t>(count, kBurst));
    const int64_t now = Nanoseconds();
    for (uint32_t index = 0; index < burst; index++)
      buffers_[index].iov_len = generator.Write(bytes_[index].data(), now);
    const int result = sendmmsg(socket_.number(), messages_.data(), burst, 0);
    if (result < 0 && errno != ENOBUFS && errno != EAGAIN && errno != EINTR)
      throw std::system_error(errno, std::generic_category(), "the generator");
    // Frames that a full queue refused never reached the GGSN, so they are not counted and are sent again.
    const uint32_t taken = std::max(result, 0);
    generator.Rewind(burst - taken);
    return taken;
  }

 private:
  static constexpr uint32_t kBurst = 32;

  Descriptor socket_;
  std::array<std::array<uint8_t, kMaxTestFrameBytes>, kBurst> bytes_{};
  std::array<iovec, kBurst> buffers_{};
  std::array<mmsghdr, kBurst> messages_{};
};

class PacketReceiver : public FrameReceiver {
 public:
  explicit PacketReceiver(int interface) : socket_(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)) {
    const auto need = [](bool has_worked) {
      if (!has_worked) throw std::system_error(errno, std::generic_category(), "the sink's socket");
    };
    const auto set = [&](int level, int name, const auto& value) {
      need(setsockopt(socket_.number(), level, name, &value, sizeof value) == 0);
    };
    need(socket_.is_open());
    sock_filter shorten = BPF_STMT(BPF_RET | BPF_K, kCapturedBytes);
    set(SOL_SOCKET, SO_ATTACH_FILTER, sock_fprog{1, &shorten});
    // Frames are then stamped as the driver hands them over, before any queue.
    set(SOL_SOCKET, SO_TIMESTAMPNS, 1);
    set(SOL_PACKET, PACKET_VERSION, int{TPACKET_V3});
    set(SOL_PACKET, PACKET_ADD_MEMBERSHIP, packet_mreq{interface, PACKET_MR_PROMISC, 0, {}});
    set(SOL_PACKET, PACKET_RX_RING, tpacket_req3{kBlockBytes, kBlocks, kBlockBytes, kBlocks, 10, 0, 0});
    sockaddr_ll address{};
    address.sll_family = AF_PACKET;
    address.sll_protocol = htons(ETH_P_IP);
    address.sll_ifindex = interface;
    need(bind(socket_.number(), reinterpret_cast<sockaddr*>(&address), sizeof address) == 0);
    ring_ = mmap(nullptr, kRingBytes, PROT_READ | PROT_WRITE, MAP_SHARED, socket_.number(), 0);
    need(ring_ != MAP_FAILED);
  }

  ~PacketReceiver() override { munmap(ring_, kRingBytes); }

  // Takes one block of the ring, if there is one. The kernel has noted when each frame came.
  void Drain(Sink& sink) override {
    uint8_t* start = static_cast<uint8_t*>(ring_) + size_t{block_} * kBlockBytes;
    tpacket_hdr_v1& block = reinterpret_cast<tpacket_block_desc*>(start)->hdr.bh1;
    if ((__atomic_load_n(&block.block_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER) == 0) return;
    const uint8_t* next = start + block.offset_to_first_pkt;
    for (uint32_t left = block.num_pkts; left > 0; left--) {
      const auto* header = reinterpret_cast<const tpacket3_hdr*>(next);
      const int64_t arrived_at = header->tp_sec * kSecond + header->tp_nsec - clock_offset_;
      sink.Check({next + header->tp_mac, header->tp_snaplen}, header->tp_len, arrived_at);
      next += header->tp_next_offset;
    }
    __atomic_store_n(&block.block_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
    block_ = (block_ + 1) % kBlocks;
  }

  uint32_t TakeOverflow() override {
    tpacket_stats_v3 statistics{};
    socklen_t length = sizeof statistics;
    getsockopt(socket_.number(), SOL_PACKET, PACKET_STATISTICS, &statistics, &length);
    return statistics.tp_drops;
  }

  bool is_polled() const override { return false; }

 private:
  static constexpr uint32_t kBlockBytes = 1 << 15;
  static constexpr uint32_t kBlocks = 1024;
  static constexpr size_t kRingBytes = size_t{kBlockBytes} * kBlocks;
  // Enough for a tunnel's headers, the packet's and the stamp.
  static constexpr uint32_t kCapturedBytes = 112;

  Descriptor socket_;
  // In nanoseconds. The kernel timestamps frames by CLOCK_REALTIME, and the trial uses CLOCK_MONOTONIC.
  int64_t clock_offset_ = Nanoseconds(CLOCK_REALTIME) - Nanoseconds();
  void* ring_ = nullptr;
  uint32_t block_ = 0;
};

}  // namespace

std::shared_ptr<FrameSender> OpenPacketSender(int interface) {
  return std::make_shared<PacketSender>(interface);
}

std::shared_ptr<FrameReceiver> OpenPacketReceiver(int interface) {
  return std::make_shared<PacketReceiver>(interface);
}

}  // namespace sblp
