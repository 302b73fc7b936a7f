// All that a worker does to a batch between its ports, after it has been matched. The stages stand in
// the order of their use. src/userplane/pipeline/typescript.ts does the same in TypeScript.
#pragma once

#include <span>
#include <vector>

#include "headers.h"
#include "policer.h"

namespace sblp {

struct Prefix {
  uint32_t family;
  std::array<uint32_t, 4> value;
  std::array<uint32_t, 4> mask;
};

// `mac_addresses` is null for a port that takes no Ethernet frames. JavaScript may change them at any time.
struct GiPort {
  std::vector<Prefix> prefixes;
  const MacAddresses* mac_addresses = nullptr;
};

struct PipelineSetup {
  bool is_uplink = false;
  GnEndpoint gn;
  const MacAddresses* gn_mac_addresses = nullptr;
  std::vector<GiPort> gi;
  // Each worker takes every `workers`th IPv4 identification, starting with its own number.
  // `sent_frames` counts those taken, by all of the worker's pipelines.
  uint32_t* sent_frames = nullptr;
  uint32_t worker = 0;
  uint32_t workers = 1;
};

class ForwardingPipeline {
 public:
  // `send_ends` gets, for each port that the batch may leave by, where its part of the send list ends.
  ForwardingPipeline(PipelineSetup setup, uint32_t* remotes, uint32_t* send_ends)
      : setup_(std::move(setup)), remotes_(remotes), send_ends_(send_ends) {}

  // Whether batches from that Gi port, or from Gn for the uplink, hold Ethernet frames.
  bool TakesFrames(uint32_t ingress) const {
    return (setup_.is_uplink ? setup_.gn_mac_addresses : setup_.gi[ingress].mac_addresses) != nullptr;
  }

  // For a matched batch. Returns the length of its signalling list.
  uint32_t Forward(const Table& table, uint32_t rule_limit, const FrameStripper& frames,
                   const Packets& packets, uint32_t ingress, double now) {
    const uint32_t signalling = setup_.is_uplink ? ListSignalling(packets, frames) : 0;
    frames.RestoreInvalid(packets);
    if (setup_.gi.size() != 1) ChooseGiPorts(packets, ingress);
    ListForwarded(table, packets, rule_limit);
    if (setup_.workers > 1) {
      Police<true>(table, packets, now);
    } else {
      Police<false>(table, packets, now);
    }
    if (setup_.is_uplink) {
      ForwardUplink(table, packets);
    } else if (setup_.gn_mac_addresses == nullptr) {
      ForwardToSocket(table, packets);
    } else if (setup_.gn.family == 4) {
      ForwardInFrames<4>(table, packets);
    } else {
      ForwardInFrames<6>(table, packets);
    }
    return signalling;
  }

 private:
  // How many packets ahead of a stage its cache lines are prefetched. Buffers that lie 2 KiB apart share two
  // sets of the L1 cache, so few frames can wait there, while actions are spread over all sets.
  static constexpr uint32_t kHeaderLookAhead = 6;
  static constexpr uint32_t kActionLookAhead = 24;

  // A packet that passed its gate. `action` is a word offset in the heap, or zero.
  struct Passed {
    uint32_t index;
    uint32_t action;
    uint32_t ip_offset;
    uint32_t ip_length;
  };

  // Calls `visit` with the index of each packet whose verdict has its bit set in `kVerdicts`. Testing 32
  // packets at a time becomes vector code, and spares a branch that would be mispredicted.
  template <uint32_t kVerdicts, typename Visit>
  static void ForEachWithVerdict(const Packets& packets, Visit visit) {
    for (uint32_t first = 0; first < packets.count; first += 32) {
      const uint32_t* verdicts = &packets.verdict(first);
      uint32_t chosen = 0;
#pragma GCC unroll 1
      for (uint32_t bit = 0; bit < 32; bit++) chosen |= (kVerdicts >> (verdicts[bit] & 31) & 1) << bit;
      if (packets.count - first < 32) chosen &= (1U << (packets.count - first)) - 1;
      for (; chosen != 0; chosen &= chosen - 1) visit(first + std::countr_zero(chosen));
    }
  }

  uint32_t ListSignalling(const Packets& packets, const FrameStripper& frames) {
    constexpr uint32_t kVerdicts = 1 << VerdictCode::malformed | 1 << VerdictCode::unknownTeid |
                                   1 << VerdictCode::gtpSignalling | 1 << VerdictCode::neighbourDiscovery;
    uint32_t count = 0;
    ForEachWithVerdict<kVerdicts>(packets, [&](uint32_t index) {
      if (packets.length(index) == 0) return;
      packets.At(Column::signallingList, count++) = index;
      if (setup_.gn_mac_addresses == nullptr) return;
      const uint32_t frame = frames.frame_offsets[index];
      const uint32_t message = packets.offset(index);
      if (uint64_t{frame} + TunnelHeaderLength(setup_.gn.family) - kGtpHeaderLength <= message &&
          message <= packets.size)
        ReadSender(packets.data + frame, packets.data + message, setup_.gn.family, RemoteOf(index));
    });
    return count;
  }

  // A UE's address says which Gi port is its own, and no other port reaches it.
  void ChooseGiPorts(const Packets& packets, uint32_t ingress) {
    ForEachWithVerdict<1 << VerdictCode::forward>(packets, [&](uint32_t index) {
      if (!setup_.is_uplink) {
        if (!HoldsUe(setup_.gi[ingress], packets, index))
          packets.verdict(index) = packets.rule(index) = VerdictCode::unknownUe;
        return;
      }
      uint32_t egress = 0;
      while (egress < setup_.gi.size() && !HoldsUe(setup_.gi[egress], packets, index)) egress++;
      egresses_[index] = egress;
      if (egress == setup_.gi.size()) packets.verdict(index) = VerdictCode::sendFailed;
    });
  }

  bool HoldsUe(const GiPort& port, const Packets& packets, uint32_t index) const {
    if (!packets.Holds(packets.ip_offset(index), kIpv4HeaderLength)) return false;
    const uint8_t* ip = packets.data + packets.ip_offset(index);
    const uint32_t family = ip[0] >> 4;
    if (family != 4 && !packets.Holds(packets.ip_offset(index), kIpv6HeaderLength)) return false;
    const size_t words = family == 4 ? 1 : 4;
    const uint8_t* address = ip + (family == 4 ? 12 : 8) + (setup_.is_uplink ? 0 : words * 4);
    return std::ranges::any_of(port.prefixes, [&](const Prefix& prefix) {
      uint32_t difference = prefix.family ^ family;
      for (size_t word = 0; word < words; word++)
        difference |= (Read32(address + word * 4) & prefix.mask[word]) ^ prefix.value[word];
      return difference == 0;
    });
  }

  // Gathers all that the next stage needs of a packet into one record. That stage stores to addresses that it
  // has loaded, and where speculative store bypass is off each such load holds up the next packet.
  void ListForwarded(const Table table, const Packets packets, uint32_t rule_limit) {
    Passed* next = passed_.data();
    ForEachWithVerdict<1 << VerdictCode::forward>(packets, [&](uint32_t index) {
      const uint32_t rule = std::min(packets.rule(index), rule_limit - 1);
      *next++ = {index, Load(table.rules[rule]) & ~RuleWord::verdictMask, packets.ip_offset(index),
                 packets.ip_length(index)};
    });
    passed_count_ = next - passed_.data();
  }

  // Takes the packets that exceed their rate off the list of those that passed.
  template <bool kIsShared>
  void Police(const Table table, const Packets& packets, double now) {
    // The buckets are the one part of the table that readers write.
    auto* heap = const_cast<uint32_t*>(table.heap);
    uint32_t* buckets =
        heap + (setup_.is_uplink ? ForwardingAction::uplinkBucket : ForwardingAction::downlinkBucket);
    const uint32_t* bursts =
        heap + (setup_.is_uplink ? ForwardingAction::uplinkBurst : ForwardingAction::downlinkBurst);
    const auto conforms = [=](uint32_t action, uint32_t length) __attribute__((always_inline)) {
      auto& bucket = *reinterpret_cast<TokenBucket*>(buckets + action);
      return Conforms<kIsShared>(bucket, bursts[action], length, now);
    };
    const std::span<Passed> passed(passed_.data(), passed_count_);
    for (const Passed& packet : passed.first(std::min(passed_count_, kActionLookAhead)))
      __builtin_prefetch(heap + packet.action, 1);
    bool has_dropped = false;
    for (Passed& packet : passed) {
      // Records past the count are left from earlier batches, and prefetching for them is harmless.
      __builtin_prefetch(heap + (&packet)[kActionLookAhead].action, 1);
      if (packet.action == 0) continue;
      if (conforms(packet.action, packet.ip_length)) [[likely]]
        continue;
      if (static_cast<int32_t>(bursts[packet.action]) == Burst::ofSession) {
        const uint32_t session = heap[packet.action + SessionAction::sessionBuckets];
        const uint32_t context = heap[packet.action + SessionAction::contextBuckets];
        if (conforms(session, packet.ip_length) && (context == 0 || conforms(context, packet.ip_length)))
          continue;
      }
      packets.verdict(packet.index) = VerdictCode::overRate;
      has_dropped = true;
    }
    if (!has_dropped) return;
    const auto is_dropped = [&](const Passed& packet) {
      return packets.verdict(packet.index) != VerdictCode::forward;
    };
    passed_count_ = std::remove_if(passed.begin(), passed.end(), is_dropped) - passed.begin();
  }

  // Lists each passed packet for sending, if `finish` can write its `kHeader` octets. Returns how many.
  template <uint32_t kHeader, typename Finish>
  uint32_t FinishEach(const Table table, const Packets packets, Finish finish) {
    const auto data = reinterpret_cast<uintptr_t>(packets.data);
    uint32_t* next = &packets.At(Column::sendList, 0);
    for (const Passed& record : std::span(passed_.data(), passed_count_)) {
      const uintptr_t ahead = data + (&record)[kHeaderLookAhead].ip_offset;
      Prefetch(ahead - kHeader);
      Prefetch(ahead);
      const Passed packet = record;
      const bool is_inside = packet.ip_offset >= kHeader && packet.ip_length >= kIpv4HeaderLength &&
                             uint64_t{packet.ip_offset} + packet.ip_length <= packets.size;
      if (is_inside && finish(packet, packets.data + packet.ip_offset, table.heap + packet.action))
          [[likely]] {
        *next++ = packet.index;
      } else {
        packets.verdict(packet.index) = VerdictCode::sendFailed;
      }
    }
    return next - &packets.At(Column::sendList, 0);
  }

  void ForwardUplink(const Table& table, const Packets& packets) {
    const auto mark = [](const Passed& packet, uint8_t* ip, const uint32_t* action) {
      if (packet.action != 0 && DscpOf(action) >= 0) MarkDscp(ip, DscpOf(action));
      return true;
    };
    if (setup_.gi.size() != 1 || setup_.gi[0].mac_addresses == nullptr) {
      const uint32_t sent = FinishEach<0>(table, packets, mark);
      return setup_.gi.size() != 1 ? GroupByGiPort(packets, sent) : void(send_ends_[0] = sent);
    }
    const MacAddresses mac_addresses = *setup_.gi[0].mac_addresses;
    send_ends_[0] =
        FinishEach<ETH_HLEN>(table, packets, [&](const Passed& packet, uint8_t* ip, const uint32_t* action) {
          const uint32_t ether_type = EtherTypeOf(ip[0]);
          mark(packet, ip, action);
          WriteEthernet(ip - ETH_HLEN, mac_addresses, ether_type);
          return true;
        });
  }

  // Sorts the send list by port, keeping each port's packets in their order, and frames those that need it.
  void GroupByGiPort(const Packets& packets, uint32_t sent) {
    std::array<uint32_t, Batch::capacity> unsorted;
    std::copy_n(&packets.At(Column::sendList, 0), sent, unsorted.begin());
    uint32_t end = 0;
    for (uint32_t egress = 0; egress < setup_.gi.size(); egress++) {
      const MacAddresses* mac_addresses = setup_.gi[egress].mac_addresses;
      for (const uint32_t index : std::span(unsorted.data(), sent)) {
        if (egresses_[index] != egress) continue;
        uint8_t* ip = packets.data + packets.ip_offset(index);
        if (mac_addresses != nullptr && packets.ip_offset(index) < ETH_HLEN) {
          packets.verdict(index) = VerdictCode::sendFailed;
          continue;
        }
        if (mac_addresses != nullptr) WriteEthernet(ip - ETH_HLEN, *mac_addresses, EtherTypeOf(ip[0]));
        packets.At(Column::sendList, end++) = index;
      }
      send_ends_[egress] = end;
    }
  }

  // A UDP socket takes the G-PDU, and the peer's address beside it.
  void ForwardToSocket(const Table& table, const Packets& packets) {
    const auto encapsulate = [&](const Passed& packet, uint8_t* ip, const uint32_t* action) {
      if (packet.action == 0 || PeerFamilyOf(action) == 0 || packet.ip_length > UINT16_MAX) return false;
      WritePair(ip - kGtpHeaderLength, GPduWord(packet.ip_length), action[ForwardingAction::peerTeid]);
      uint32_t* remote = RemoteOf(packet.index);
      std::memcpy(remote + Remote::address, action + ForwardingAction::peerAddress, 4 * sizeof(uint32_t));
      remote[Remote::family] = PeerFamilyOf(action);
      remote[Remote::port] = kGtpUPort;
      remote[Remote::dscp] = DscpOf(action);
      return true;
    };
    send_ends_[0] = FinishEach<kGtpHeaderLength>(table, packets, encapsulate);
  }

  template <uint32_t kFamily>
  void ForwardInFrames(const Table& table, const Packets& packets) {
    constexpr uint32_t kHeader = TunnelHeaderLength(kFamily);
    // IPv4's length field counts its own header, and IPv6's does not.
    constexpr uint32_t kLongest =
        UINT16_MAX - (kFamily == 4 ? kHeader - ETH_HLEN : kUdpHeaderLength + kGtpHeaderLength);
    // Local copies, which the compiler need not reload after each store into a frame.
    const GnEndpoint gn = setup_.gn;
    const MacAddresses mac_addresses = *setup_.gn_mac_addresses;
    const uint32_t step = std::bit_ceil(setup_.workers);
    uint32_t identification = setup_.worker + *setup_.sent_frames * step;
    const auto encapsulate = [&](const Passed& packet, uint8_t* ip, const uint32_t* action) {
      if (packet.action == 0 || PeerFamilyOf(action) != kFamily || packet.ip_length > kLongest) return false;
      WriteTunnel<kFamily>(ip, packet.ip_length, action, gn, identification);
      WriteEthernet(ip - kHeader, mac_addresses, kFamily == 4 ? ETH_P_IP : ETH_P_IPV6);
      identification += step;
      return true;
    };
    send_ends_[0] = FinishEach<kHeader>(table, packets, encapsulate);
    *setup_.sent_frames += send_ends_[0];
  }

  // The address may lie outside the batch's memory, which a prefetch allows and pointer arithmetic does not.
  static void Prefetch(uintptr_t address) {
    __builtin_prefetch(reinterpret_cast<const void*>(address));  // NOLINT(performance-no-int-to-ptr)
  }

  uint32_t* RemoteOf(uint32_t index) const { return remotes_ + size_t{index} * Remote::words; }

  const PipelineSetup setup_;
  uint32_t* remotes_;
  uint32_t* send_ends_;
  uint32_t passed_count_ = 0;
  alignas(CacheLine::bytes) std::array<Passed, Batch::capacity + kActionLookAhead> passed_{};
  std::array<uint32_t, Batch::capacity> egresses_{};
};

}  // namespace sblp
