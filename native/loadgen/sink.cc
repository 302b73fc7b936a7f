#include "sink.h"

#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <sys/mman.h>

#include <algorithm>
#include <bit>
#include <cstring>
#include <system_error>

#include "../classify/packet.h"

namespace sblp {
namespace {

constexpr uint32_t kBlockBytes = 1 << 15;
constexpr uint32_t kBlocks = 1024;
constexpr size_t kRingBytes = size_t{kBlockBytes} * kBlocks;

// Enough for a tunnel's headers, the packet's and the stamp.
constexpr uint32_t kCapturedBytes = 112;

constexpr uint16_t kGtpUserPort = 2152;
constexpr uint32_t kGtpHeader = ETH_HLEN + kUdpPacketHeaders;

size_t LatencyBucket(int64_t nanoseconds) {
  const uint64_t time = std::max<int64_t>(nanoseconds, 0);
  const int shift = std::max(static_cast<int>(std::bit_width(time)) - 6, 0);
  return size_t{32} * shift + (time >> shift);
}

// Compares the length, the protocol, the addresses and the ports. A GGSN may change the other fields.
bool IsSamePacket(const uint8_t* one, const uint8_t* other) {
  return Read16(one + 2) == Read16(other + 2) && one[9] == other[9] &&
         std::memcmp(one + 12, other + 12, kUdpPacketHeaders - 12) == 0;
}

}  // namespace

Sink::Sink(int interface, std::span<const TestFrame> frames, uint64_t trial)
    : socket_(socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)), frames_(frames), trial_(trial) {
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

Sink::~Sink() { munmap(ring_, kRingBytes); }

void Sink::Drain(uint64_t sent) {
  uint8_t* start = static_cast<uint8_t*>(ring_) + size_t{block_} * kBlockBytes;
  tpacket_hdr_v1& block = reinterpret_cast<tpacket_block_desc*>(start)->hdr.bh1;
  if ((__atomic_load_n(&block.block_status, __ATOMIC_ACQUIRE) & TP_STATUS_USER) == 0) return;
  seen_.resize(sent);
  const uint8_t* next = start + block.offset_to_first_pkt;
  for (uint32_t left = block.num_pkts; left > 0; left--) {
    const auto* header = reinterpret_cast<const tpacket3_hdr*>(next);
    const int64_t arrived_at = header->tp_sec * kSecond + header->tp_nsec - clock_offset_;
    Check({next + header->tp_mac, header->tp_snaplen}, header->tp_len, arrived_at, sent);
    next += header->tp_next_offset;
  }
  __atomic_store_n(&block.block_status, TP_STATUS_KERNEL, __ATOMIC_RELEASE);
  block_ = (block_ + 1) % kBlocks;
}

void Sink::Check(std::span<const uint8_t> bytes, uint32_t length, int64_t arrived_at, uint64_t sent) {
  Stamp stamp{};
  if (bytes.size() < kGtpHeader + sizeof stamp) return;
  const bool is_tunnelled = Read16(&bytes[ETH_HLEN + 22]) == kGtpUserPort;
  // Any of the three flags makes the header longer (TS 29.281 §5.1).
  const uint32_t gtp_length = (bytes[kGtpHeader] & 7) == 0 ? 8 : 12;
  const uint32_t offset = is_tunnelled ? kGtpHeader + gtp_length : ETH_HLEN;
  if (bytes.size() < offset + kUdpPacketHeaders + sizeof stamp) return;
  std::memcpy(&stamp, &bytes[offset + kUdpPacketHeaders], sizeof stamp);
  if (stamp.trial != trial_) return;

  const TestFrame& frame = frames_[stamp.sequence % frames_.size()];
  if (frame.is_watched != 0) {
    for (const int64_t time : {stamp.sent_at, arrived_at})
      arrivals_.watched.push_back(static_cast<double>(time) / 1e6);
  }
  const uint32_t teid = is_tunnelled ? Read32(&bytes[kGtpHeader + 4]) : 0;
  if (stamp.sequence >= sent || teid != frame.arrival_teid ||
      length - offset != frame.length - frame.packet_offset ||
      !IsSamePacket(&bytes[offset], &frame.headers[frame.packet_offset])) {
    arrivals_.wrong++;
  } else if (seen_[stamp.sequence]) {
    arrivals_.duplicated++;
  } else {
    seen_[stamp.sequence] = true;
    arrivals_.valid++;
    const size_t bucket = LatencyBucket(arrived_at - stamp.sent_at);
    if (bucket >= arrivals_.latencies.size()) arrivals_.latencies.resize(bucket + 1);
    arrivals_.latencies[bucket]++;
  }
}

uint32_t Sink::TakeOverflow() const {
  tpacket_stats_v3 statistics{};
  socklen_t length = sizeof statistics;
  getsockopt(socket_.number(), SOL_PACKET, PACKET_STATISTICS, &statistics, &length);
  return statistics.tp_drops;
}

}  // namespace sblp
