// Merges consecutive TCP segments of a flow into one frame with a virtio header, as GRO does, so that the
// kernel routes them together.
#pragma once

#include <netinet/tcp.h>
#include <sys/uio.h>

#include <vector>

#include "offload.h"

namespace sblp {

// It merges only what segmentation turns back into the same packets. The kernel does not verify a merged
// frame's checksum, so a segment with a wrong one stays alone and its receiver still discards it.
class TcpMerger {
 public:
  using Packet = std::span<const uint8_t>;

  // Gives the frames for at most `Batch::capacity` IP packets, with each flow in its order. The frames are
  // copies, which last until the next call.
  std::span<const iovec> Merge(std::span<const Packet> packets) {
    count_ = 0;
    first_open_ = 0;
    size_t bytes = 0;
    for (uint32_t index = 0; index < packets.size(); index++) {
      frame_of_[index] = Place(packets[index]);
      bytes += sizeof(VirtioNetHeader) + packets[index].size();
    }
    if (bytes_.size() < bytes) bytes_.resize(bytes);
    uint8_t* next = bytes_.data();
    for (uint32_t number = 0; number < count_; number++) {
      buffers_[number] = {next, 0};
      next += sizeof(VirtioNetHeader) + frames_[number].length;
    }
    for (uint32_t index = 0; index < packets.size(); index++) Copy(packets[index], frame_of_[index]);
    return {buffers_.data(), count_};
  }

  // The index of the frame that holds a packet of the last call.
  uint32_t FrameOf(uint32_t packet) const { return frame_of_[packet]; }

 private:
  static constexpr uint32_t kIpv4Header = 20;
  static constexpr uint32_t kIpv6Header = 40;
  static constexpr uint32_t kTcpHeader = 20;
  static constexpr size_t kMaxFrame = 65535;
  static constexpr int kFlowBits = 10;
  // Offsets in the TCP header (RFC 9293 §3.1).
  static constexpr size_t kSequence = 4;
  static constexpr size_t kAcknowledgement = 8;
  static constexpr size_t kDataOffset = 12;
  static constexpr size_t kFlags = 13;
  static constexpr size_t kWindow = 14;
  static constexpr size_t kChecksum = 16;
  static constexpr size_t kUrgentPointer = 18;
  // Segmentation gives these flags to the last segment only.
  static constexpr uint8_t kLastFlags = TH_FIN | TH_PUSH;
  static constexpr uint8_t kEcnEcho = 0x40;

  struct Frame {
    Packet first;
    size_t length = 0;
    uint32_t segments = 1;
    // The offsets of the TCP header and of its payload.
    uint32_t transport = 0;
    uint32_t headers = 0;
    uint8_t last_flags = 0;
    // Whether another segment may follow.
    bool is_open = false;

    size_t segment_size() const { return first.size() - headers; }
  };

  // Returns the index of the frame that the packet joins or starts.
  uint32_t Place(Packet packet) {
    Frame frame{packet, packet.size()};
    if (MayBeTcp(packet)) {
      frame.transport = TransportOffset(packet);
      if (frame.transport == 0) {
        // Its flow is unknown, so no later segment of any flow may overtake it.
        first_open_ = count_;
      } else {
        uint16_t& latest = latest_frames_[FlowHash(packet, frame.transport)];
        if (latest >= first_open_ && latest < count_ && Extend(frames_[latest], packet)) return latest;
        latest = count_;
        const uint8_t* tcp = &packet[frame.transport];
        frame.headers = frame.transport + (tcp[kDataOffset] >> 4) * 4;
        frame.is_open = (tcp[kFlags] & ~kEcnEcho) == TH_ACK &&
                        frame.headers >= frame.transport + kTcpHeader && frame.headers < packet.size();
      }
    }
    frames_[count_] = frame;
    return count_++;
  }

  static bool MayBeTcp(Packet packet) {
    if (packet.size() < kIpv4Header) return false;
    if (packet[0] >> 4 == 4) return packet[9] == IPPROTO_TCP;
    return packet[6] == IPPROTO_TCP || IsExtensionHeader(packet[6]);
  }

  // Zero unless a whole TCP header follows an IP header without options, extensions or fragmentation.
  static uint32_t TransportOffset(Packet packet) {
    const size_t length = packet.size();
    if (packet[0] == 0x45 && length >= kIpv4Header + kTcpHeader)
      return Read16(&packet[2]) == length && (Read16(&packet[6]) & 0x3fff) == 0 ? kIpv4Header : 0;
    if (packet[0] >> 4 == 6 && length >= kIpv6Header + kTcpHeader)
      return Read16(&packet[4]) + kIpv6Header == length && packet[6] == IPPROTO_TCP ? kIpv6Header : 0;
    return 0;
  }

  // Of the ports and the last word of each address, with Fibonacci hashing.
  static size_t FlowHash(Packet packet, uint32_t transport) {
    const uint32_t source = Read32(&packet[transport == kIpv4Header ? 12 : 20]);
    const uint64_t key = ReadUnaligned<uint64_t>(&packet[transport - 4]) ^ source;
    return key * 0x9e3779b97f4a7c15 >> (64 - kFlowBits);
  }

  static bool Extend(Frame& frame, Packet packet) {
    if (!frame.is_open || packet.size() <= frame.headers || packet.size() > frame.first.size()) return false;
    const size_t payload = packet.size() - frame.headers;
    if (frame.length + payload > kMaxFrame || !IpFollows(frame, packet) || !TcpFollows(frame, packet))
      return false;
    // The first segment is verified only now, so that one that stays alone costs no checksum.
    if (frame.segments == 1 && !HasRightChecksums(frame.first, frame.transport)) return false;
    if (!HasRightChecksums(packet, frame.transport)) return false;
    frame.segments++;
    frame.length += payload;
    frame.last_flags = packet[frame.transport + kFlags] & kLastFlags;
    frame.is_open = frame.last_flags == 0 && payload == frame.segment_size();
    return true;
  }

  static bool AreEqual(const uint8_t* one, const uint8_t* other, size_t start, size_t end) {
    return std::memcmp(one + start, other + start, end - start) == 0;
  }

  // All but the length and the checksum must be equal, and IPv4's identification must count up.
  static bool IpFollows(const Frame& frame, Packet packet) {
    const uint8_t* first = frame.first.data();
    const uint8_t* next = packet.data();
    if (frame.transport == kIpv6Header)
      return AreEqual(first, next, 0, 4) && AreEqual(first, next, 6, kIpv6Header);
    return AreEqual(first, next, 0, 2) && AreEqual(first, next, 6, 10) &&
           AreEqual(first, next, 12, kIpv4Header) &&
           Read16(next + 4) == ((Read16(first + 4) + frame.segments) & 0xffff);
  }

  // All but the sequence number, the last segment's flags and the checksum must be equal.
  static bool TcpFollows(const Frame& frame, Packet packet) {
    const uint8_t* first = &frame.first[frame.transport];
    const uint8_t* next = &packet[frame.transport];
    return Read32(next + kSequence) - Read32(first + kSequence) == frame.length - frame.headers &&
           (next[kFlags] & ~kLastFlags) == first[kFlags] && AreEqual(first, next, 0, kSequence) &&
           AreEqual(first, next, kAcknowledgement, kFlags) && AreEqual(first, next, kWindow, kChecksum) &&
           AreEqual(first, next, kUrgentPointer, frame.headers - frame.transport);
  }

  static uint32_t PseudoHeaderSum(const uint8_t* ip, uint32_t transport, size_t length) {
    const uint32_t addresses = transport == kIpv4Header ? 12 : 8;
    return Checksum(ip + addresses, transport - addresses, IPPROTO_TCP + length - transport) ^ 0xffff;
  }

  static bool HasRightChecksums(Packet packet, uint32_t transport) {
    if (transport == kIpv4Header && Checksum(packet.data(), kIpv4Header) != 0) return false;
    const uint32_t pseudo_header = PseudoHeaderSum(packet.data(), transport, packet.size());
    return Checksum(&packet[transport], packet.size() - transport, pseudo_header) == 0;
  }

  // Appends a packet to its frame: the whole of the first one, and the payload of the others.
  void Copy(Packet packet, uint32_t number) {
    const Frame& frame = frames_[number];
    iovec& buffer = buffers_[number];
    auto* start = static_cast<uint8_t*>(buffer.iov_base);
    if (buffer.iov_len != 0) {
      std::ranges::copy(packet.subspan(frame.headers), start + buffer.iov_len);
      buffer.iov_len += packet.size() - frame.headers;
      return;
    }
    uint8_t* ip = start + sizeof(VirtioNetHeader);
    std::ranges::copy(packet, ip);
    WriteUnaligned(start, frame.segments == 1 ? VirtioNetHeader{} : RewriteHeaders(frame, ip));
    buffer.iov_len = sizeof(VirtioNetHeader) + packet.size();
  }

  // Makes the first segment's headers those of the whole frame (Virtio 1.2 §5.1.6.2).
  static VirtioNetHeader RewriteHeaders(const Frame& frame, uint8_t* ip) {
    const bool is_ipv4 = frame.transport == kIpv4Header;
    if (is_ipv4) {
      Write16(ip + 2, frame.length);
      Write16(ip + 10, 0);
      Write16(ip + 10, Checksum(ip, kIpv4Header));
    } else {
      Write16(ip + 4, frame.length - kIpv6Header);
    }
    ip[frame.transport + kFlags] |= frame.last_flags;
    Write16(ip + frame.transport + kChecksum, PseudoHeaderSum(ip, frame.transport, frame.length));
    return {.flags = VirtioNetHeader::kNeedsChecksum,
            .gso_type = is_ipv4 ? VirtioNetHeader::kGsoTcpIpv4 : VirtioNetHeader::kGsoTcpIpv6,
            .header_length = static_cast<uint16_t>(frame.headers),
            .segment_size = static_cast<uint16_t>(frame.segment_size()),
            .checksum_start = static_cast<uint16_t>(frame.transport),
            .checksum_offset = kChecksum};
  }

  uint32_t count_ = 0;
  // The frames before this one take no more segments.
  uint32_t first_open_ = 0;
  std::array<Frame, Batch::capacity> frames_{};
  std::array<uint32_t, Batch::capacity> frame_of_{};
  // By the hash of a flow. An entry of another flow or of an earlier call is harmless, since the headers of
  // its frame will not match.
  std::array<uint16_t, size_t{1} << kFlowBits> latest_frames_{};
  std::array<iovec, Batch::capacity> buffers_{};
  std::vector<uint8_t> bytes_;
};

}  // namespace sblp
