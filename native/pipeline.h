// Judges a batch in stages. Each runs over all packets and prefetches what the next will read,
// so that the cache misses of many packets overlap. The stages stand in the order of their use.
#pragma once

#include "walk.h"

namespace sblp {

// What one stage leaves for the next.
struct Workspace {
  alignas(Line::bytes) std::array<PacketKey, Batch::capacity> keys{};
  std::array<uint32_t, Batch::capacity> links{};
  std::array<uint32_t, Batch::capacity> outcomes{};
  std::array<uint32_t, Batch::capacity> unfinished{};
};

template <typename Kernel>
class Pipeline {
 public:
  Pipeline(const Table& table, const Packets& packets, Workspace& workspace)
      : table_(table), packets_(packets), work_(workspace) {}

  // Returns how many fragments it left undecided.
  uint32_t Run(bool is_uplink) {
    for (uint32_t index = 0; index < std::min(kLookAhead, packets_.count); index++) PrefetchPacket(index);
    if (is_uplink) {
      FindTunnels();
      ReadUplink();
    } else {
      ReadDownlink();
    }
    Finish(CompareLeaves());
    ReadGates();
    return fragments_;
  }

 private:
  static constexpr uint32_t kLookAhead = 24;

  void PrefetchPacket(uint32_t index) const {
    if (index < packets_.count)
      __builtin_prefetch(packets_.data + std::min<uint64_t>(packets_.offset(index), packets_.size));
  }

  // Starts a packet off as all that arrived. One that lies outside the batch's memory has no bytes.
  uint32_t Admit(uint32_t index) const {
    PrefetchPacket(index + kLookAhead);
    const uint32_t offset = packets_.offset(index);
    const uint32_t length = packets_.length(index);
    const bool is_inside = uint64_t{offset} + length <= packets_.size;
    packets_.ip_offset(index) = is_inside ? offset : 0;
    packets_.verdict(index) = Code::forward;
    return packets_.ip_length(index) = is_inside ? length : 0;
  }

  void ReadDownlink() {
    for (uint32_t index = 0; index < packets_.count; index++) {
      PacketKey& key = work_.keys[index];
      const uint32_t available = Admit(index);
      const IpPacket packet = ReadIp(packets_.data + packets_.ip_offset(index), available, key);
      if (packet.length == 0 || packet.is_fragment) [[unlikely]] {
        work_.links[index] = packet.is_fragment ? Defer() : RuleLink(Code::malformed);
        continue;
      }
      packets_.ip_length(index) = packet.length;
      const uint32_t link = packet.is_ipv6 ? FindUe<true>(table_, key) : FindUe<false>(table_, key);
      SetFilters(index, link != 0 ? link : RuleLink(Code::unknownUe));
    }
  }

  // Leaves each G-PDU's header length in `outcomes` and its tunnel in `links`.
  void FindTunnels() {
    const TeidFinder teids(table_);
    for (uint32_t index = 0; index < packets_.count; index++) {
      const uint32_t available = Admit(index);
      const uint8_t* bytes = packets_.data + packets_.ip_offset(index);
      const int32_t header = GPduHeaderLength(bytes, available);
      work_.outcomes[index] = header;
      if (header < 0) [[unlikely]]
        continue;
      work_.links[index] = Read32(bytes + 4);
      teids.Prefetch(work_.links[index]);
    }
    for (uint32_t index = 0; index < packets_.count; index++) {
      work_.links[index] =
          static_cast<int32_t>(work_.outcomes[index]) < 0 ? 0 : teids.Find(work_.links[index]);
      __builtin_prefetch(TunnelOf(index));
    }
  }

  const uint32_t* TunnelOf(uint32_t index) const {
    return table_.tunnels + size_t{work_.links[index]} * Tunnel::words;
  }

  void ReadUplink() {
    for (uint32_t index = 0; index < packets_.count; index++) {
      const auto header = static_cast<int32_t>(work_.outcomes[index]);
      if (work_.links[index] != 0) [[likely]] {
        SetFilters(index, UplinkFilters(index, header));
      } else {
        work_.links[index] = RuleLink(header < 0 ? -header : Code::unknownTeid);
      }
    }
  }

  uint32_t UplinkFilters(uint32_t index, uint32_t header) {
    PacketKey& key = work_.keys[index];
    const uint32_t* tunnel = TunnelOf(index);
    const uint8_t* bytes = packets_.data + packets_.ip_offset(index) + header;
    const IpPacket packet = ReadIp(bytes, packets_.ip_length(index) - header, key);
    if (packet.length == 0) return Refuse(index, tunnel, Code::malformed);
    if (packet.is_fragment) return Defer();
    packets_.ip_offset(index) += header;
    packets_.ip_length(index) = packet.length;
    if (IsNeighbourDiscovery(bytes, packet, key)) return RuleLink(Code::neighbourDiscovery);
    if (!OwnsSource(table_, tunnel, key, packet.is_ipv6)) return Refuse(index, tunnel, Code::spoofed);
    return Load(tunnel[packet.is_ipv6 ? Tunnel::ipv6Filters : Tunnel::ipv4Filters]);
  }

  // Drops the packet, but counts it for its context.
  uint32_t Refuse(uint32_t index, const uint32_t* tunnel, uint32_t verdict) const {
    packets_.verdict(index) = verdict;
    return RuleLink(Load(tunnel[Tunnel::rule]));
  }

  uint32_t Defer() {
    fragments_++;
    return RuleLink(Code::fragment);
  }

  void SetFilters(uint32_t index, uint32_t link) {
    work_.links[index] = link;
    if (TagOf(link) == Tag::rule) return;
    const LeafLines leaf(table_, link);
    __builtin_prefetch(leaf.first);
    __builtin_prefetch(leaf.second);
  }

  // One comparison settles most packets. Returns how many it did not.
  uint32_t CompareLeaves() {
    uint32_t unfinished = 0;
    for (uint32_t index = 0; index < packets_.count; index++) {
      uint32_t link = work_.links[index];
      if (IsLeaf(link)) [[likely]] {
        const LeafLines leaf(table_, link);
        link = leaf.Outcome(Kernel::Hits(leaf.first, leaf.second, work_.keys[index]));
      }
      if (TagOf(link) == Tag::rule) [[likely]] {
        SetRule(index, NumberOf(link));
      } else {
        __builtin_prefetch(table_.At(link));
        work_.outcomes[index] = link;
        work_.unfinished[unfinished++] = index;
      }
    }
    return unfinished;
  }

  void Finish(uint32_t unfinished) {
    for (uint32_t item = 0; item < unfinished; item++) {
      const uint32_t index = work_.unfinished[item];
      const PacketKey& key = work_.keys[index];
      uint32_t link = work_.outcomes[index];
      if (TagOf(link) == Tag::exact) {
        const uint32_t* exact = table_.At(link);
        link = ExactFits(exact, key) ? exact[Exact::outcome] : work_.links[index];
      }
      SetRule(index, MatchFilters<Kernel>(table_, link, key));
    }
  }

  void SetRule(uint32_t index, uint32_t rule) const {
    packets_.rule(index) = rule;
    __builtin_prefetch(table_.rules + rule);
    __builtin_prefetch(table_.counters + Counters::rules + size_t{rule} * Counters::perRule, 1);
  }

  // The gate itself: the rule's word says what becomes of the packet now.
  void ReadGates() const {
    for (uint32_t index = 0; index < packets_.count; index++) {
      const uint32_t verdict = Load(table_.rules[packets_.rule(index)]) & RuleWord::verdictMask;
      const uint32_t refusal = packets_.verdict(index);
      packets_.verdict(index) = refusal != Code::forward ? refusal : verdict;
    }
  }

  // Copies, which the compiler can keep in registers across stores to the batch.
  const Table table_;
  const Packets packets_;
  Workspace& work_;
  uint32_t fragments_ = 0;
};

}  // namespace sblp
