// Judges a batch in stages. Each runs over all packets and prefetches what the next will read,
// so that the cache misses of many packets overlap. The stages stand in the order of their use.
#pragma once

#include <type_traits>

#include "compact.h"
#include "forest.h"

namespace sblp {

// What one stage leaves for the next.
struct Workspace {
  alignas(Line::bytes) std::array<PacketKey, Batch::capacity> keys{};
  std::array<uint32_t, Batch::capacity> starts{};
  std::array<uint32_t, Batch::capacity> links{};
  std::array<uint32_t, Batch::capacity> outcomes{};
  std::array<uint32_t, Batch::capacity> unfinished{};
  ForestWalk forests;
};

// `Lanes`, if there is one, takes the usual packets several at a time.
template <typename Kernel, typename CompactKernel, typename Lanes = void>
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
    PrefetchLeaves();
    if (is_uplink) {
      CompareLeaves<kUplinkSides>();
    } else {
      CompareLeaves<kDownlinkSides>();
    }
    Finish();
    work_.forests.Run<Kernel>(table_, work_.keys.data(), work_.links.data(),
                              [this](uint32_t index, uint32_t rule) { SetRule(index, rule); });
    ReadGates();
    return fragments_;
  }

 private:
  static constexpr bool kHasLanes = !std::is_void_v<Lanes>;
  static constexpr uint32_t kLookAhead = 48;

  // Calls `action` with the index of each lane that has no bit in `lanes`.
  template <typename Action>
  static void ForEachBut(uint32_t lanes, uint32_t first, Action action) {
    for (uint32_t left = ~lanes & ((1U << Lanes::kCount) - 1); left != 0; left &= left - 1)
      action(first + __builtin_ctz(left));
  }

  void PrefetchPacket(uint32_t index) const {
    if (index < packets_.count)
      __builtin_prefetch(packets_.data + std::min<uint64_t>(packets_.offset(index), packets_.size));
  }

  // Starts a packet off as all that arrived. One that lies outside the batch's memory has no bytes.
  uint32_t Admit(uint32_t index) const {
    const uint32_t offset = packets_.offset(index);
    const uint32_t length = packets_.length(index);
    const bool is_inside = uint64_t{offset} + length <= packets_.size;
    packets_.ip_offset(index) = is_inside ? offset : 0;
    packets_.verdict(index) = Code::forward;
    return packets_.ip_length(index) = is_inside ? length : 0;
  }

  void ReadDownlink() {
    uint32_t index = 0;
    if constexpr (kHasLanes) {
      for (; index + Lanes::kCount <= packets_.count; index += Lanes::kCount) ReadDownlinkLanes(index);
    }
    for (; index < packets_.count; index++) {
      PrefetchPacket(index + kLookAhead);
      ReadDownlinkPacket(index);
    }
  }

  void ReadDownlinkLanes(uint32_t first) {
    if (first + Lanes::kCount + kLookAhead <= packets_.count) {
      for (uint32_t lane = 0; lane < Lanes::kCount; lane++)
        __builtin_prefetch(packets_.data + packets_.offset(first + kLookAhead + lane));
    }
    std::copy_n(&packets_.offset(first), Lanes::kCount, &packets_.ip_offset(first));
    std::fill_n(&packets_.verdict(first), Lanes::kCount, Code::forward);
    Lanes lanes;
    const uint32_t read = lanes.Read(packets_, &packets_.offset(first), &packets_.length(first),
                                     &packets_.ip_length(first), &work_.keys[first]);
    const uint32_t found = read == 0 ? 0 : lanes.FindUes(table_, read, &work_.links[first]);
    ForEachBut(found, first, [this](uint32_t index) { ReadDownlinkPacket(index); });
  }

  void ReadDownlinkPacket(uint32_t index) {
    PacketKey& key = work_.keys[index];
    const uint32_t available = Admit(index);
    const IpPacket packet = ReadIp(packets_.data + packets_.ip_offset(index), available, key);
    if (packet.length == 0 || packet.is_fragment) [[unlikely]] {
      work_.links[index] = packet.is_fragment ? Defer() : RuleLink(Code::malformed);
      return;
    }
    packets_.ip_length(index) = packet.length;
    const uint32_t link = packet.is_ipv6 ? FindUe<true>(table_, key) : FindUe<false>(table_, key);
    work_.links[index] = link != 0 ? link : RuleLink(Code::unknownUe);
  }

  // Leaves each G-PDU's tunnel in `links`, and its payload in `starts` and `outcomes`, which is its length.
  // A packet with no tunnel gets an empty payload, and its verdict as its rule.
  void FindTunnels() {
    const TeidFinder teids(table_);
    for (uint32_t index = 0; index < packets_.count; index++) {
      PrefetchPacket(index + kLookAhead);
      const uint32_t available = Admit(index);
      const uint8_t* bytes = packets_.data + packets_.ip_offset(index);
      const int32_t header = GPduHeaderLength(bytes, available);
      packets_.rule(index) = header < 0 ? -header : Code::unknownTeid;
      work_.starts[index] = packets_.ip_offset(index) + std::max(header, 0);
      work_.outcomes[index] = available - header;
      if (header < 0) [[unlikely]]
        continue;
      work_.links[index] = Read32(bytes + 4);
      teids.Prefetch(work_.links[index]);
    }
    for (uint32_t index = 0; index < packets_.count; index++) {
      work_.links[index] = packets_.rule(index) == Code::unknownTeid ? teids.Find(work_.links[index]) : 0;
      if (work_.links[index] == 0) [[unlikely]]
        work_.outcomes[index] = 0;
      __builtin_prefetch(TunnelOf(index));
    }
  }

  const uint32_t* TunnelOf(uint32_t index) const {
    return table_.tunnels + size_t{work_.links[index]} * Tunnel::words;
  }

  void ReadUplink() {
    uint32_t index = 0;
    if constexpr (kHasLanes) {
      for (; index + Lanes::kCount <= packets_.count; index += Lanes::kCount) {
        const uint32_t read = Lanes().Read(packets_, &work_.starts[index], &work_.outcomes[index],
                                           &packets_.ip_length(index), &work_.keys[index]);
        for (uint32_t lane = 0; lane < Lanes::kCount; lane++) {
          work_.links[index + lane] =
              (read >> lane & 1) != 0 ? UplinkFilters(index + lane, false) : ReadUplinkPacket(index + lane);
        }
      }
    }
    for (; index < packets_.count; index++) work_.links[index] = ReadUplinkPacket(index);
  }

  uint32_t ReadUplinkPacket(uint32_t index) {
    if (work_.links[index] == 0) [[unlikely]]
      return RuleLink(packets_.rule(index));
    const uint8_t* bytes = packets_.data + work_.starts[index];
    const IpPacket packet = ReadIp(bytes, work_.outcomes[index], work_.keys[index]);
    if (packet.length == 0) return Refuse(index, TunnelOf(index), Code::malformed);
    if (packet.is_fragment) return Defer();
    packets_.ip_length(index) = packet.length;
    if (!IsNeighbourDiscovery(bytes, packet, work_.keys[index])) return UplinkFilters(index, packet.is_ipv6);
    packets_.ip_offset(index) = work_.starts[index];
    return RuleLink(Code::neighbourDiscovery);
  }

  uint32_t UplinkFilters(uint32_t index, bool is_ipv6) const {
    const uint32_t* tunnel = TunnelOf(index);
    packets_.ip_offset(index) = work_.starts[index];
    if (!OwnsSource(table_, tunnel, work_.keys[index], is_ipv6)) return Refuse(index, tunnel, Code::spoofed);
    return Load(tunnel[is_ipv6 ? Tunnel::ipv6Filters : Tunnel::ipv4Filters]);
  }

  // Drops the packet, but counts it for its context.
  uint32_t Refuse(uint32_t index, const uint32_t* tunnel, uint32_t verdict) const {
    packets_.verdict(index) = verdict;
    return RuleLink(Load(tunnel[Tunnel::rule]));
  }

  uint32_t Defer() {
    fragments_++;
    return RuleLink(Code::deferred);
  }

  // A bare rule's link points at nothing in particular, which does no harm and spares a branch.
  void PrefetchLeaves() const {
    for (uint32_t index = 0; index < packets_.count; index++) {
      const LeafLines leaf(table_, work_.links[index]);
      __builtin_prefetch(leaf.first);
      __builtin_prefetch(leaf.second);
    }
  }

  // One comparison settles most packets.
  template <Sides kSides>
  void CompareLeaves() {
    for (uint32_t index = 0; index < packets_.count; index++) {
      const uint32_t link = work_.links[index];
      const PacketKey& key = work_.keys[index];
      if (TagOf(link) == Tag::compactIpv4) {
        SetRule(index, MatchCompact<CompactKernel, false>(table_.At(link), key, kSides));
      } else if (TagOf(link) == Tag::compactIpv6) {
        SetRule(index, MatchCompact<CompactKernel, true>(table_.At(link), key, kSides));
      } else {
        CompareLeaf(index, link);
      }
    }
  }

  void CompareLeaf(uint32_t index, uint32_t link) {
    if (IsLeaf(link)) {
      const LeafLines leaf(table_, link);
      link = leaf.Outcome(Kernel::Hits(leaf.first, leaf.second, work_.keys[index]));
    }
    if (TagOf(link) == Tag::rule) {
      SetRule(index, NumberOf(link));
    } else {
      Postpone(index, link);
    }
  }

  void Postpone(uint32_t index, uint32_t link) {
    if (TagOf(link) == Tag::forest) {
      work_.forests.Add(table_, index, link);
      return;
    }
    __builtin_prefetch(table_.At(link));
    work_.outcomes[index] = link;
    work_.unfinished[unfinished_++] = index;
  }

  void Finish() {
    for (uint32_t item = 0; item < unfinished_; item++) {
      const uint32_t index = work_.unfinished[item];
      const PacketKey& key = work_.keys[index];
      uint32_t link = work_.outcomes[index];
      if (TagOf(link) == Tag::exact) {
        const uint32_t* exact = table_.At(link);
        link = ExactFits(exact, key) ? exact[Exact::outcome] : work_.links[index];
      }
      SetRule(index, MatchLeaves<Kernel>(table_, link, key));
    }
  }

  void SetRule(uint32_t index, uint32_t rule) const {
    packets_.rule(index) = rule;
    PrefetchRule(rule);
  }

  void PrefetchRule(uint32_t rule) const {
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
  uint32_t unfinished_ = 0;
};

}  // namespace sblp
