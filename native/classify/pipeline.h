// Judges a batch in stages. Each runs over all packets and prefetches what the next will read,
// so that the cache misses of many packets overlap. The stages stand in the order of their use.
#pragma once

#include "compact.h"
#include "workspace.h"

namespace sblp {

// Takes the packets that the workspace lists as unread or unmatched, or holds in its forests.
template <typename Kernel, typename CompactKernel>
class Pipeline {
 public:
  Pipeline(const Table& table, const Packets& packets, Workspace& workspace)
      : table_(table), packets_(packets), work_(workspace), unread_(workspace.unread.Indices()) {}

  // Returns how many fragments it left undecided.
  uint32_t Run(bool is_uplink) {
    for (size_t item = 0; item < kLookAhead; item++) PrefetchPacket(item);
    if (is_uplink) {
      FindTunnels();
      for (const uint32_t index : unread_) work_.links[index] = ReadUplinkPacket(index);
    } else {
      ReadDownlink();
    }
    work_.unmatched.Add(unread_);
    PrefetchLeaves();
    if (is_uplink) {
      CompareLeaves<kUplinkSides>();
    } else {
      CompareLeaves<kDownlinkSides>();
    }
    Finish();
    // Those that the wide pass put there are on no list, so each has its gate read here.
    work_.forests.Run<Kernel>(table_, work_.keys.data(), work_.links.data(),
                              [this](uint32_t index, uint32_t rule) {
                                SetRule(index, rule);
                                ReadGate(index);
                              });
    for (const uint32_t index : work_.unmatched.Indices()) ReadGate(index);
    return fragments_;
  }

 private:
  static constexpr size_t kLookAhead = 48;

  void PrefetchPacket(size_t item) const {
    if (item < unread_.size())
      __builtin_prefetch(packets_.data + std::min<uint64_t>(packets_.offset(unread_[item]), packets_.size));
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
    for (size_t item = 0; item < unread_.size(); item++) {
      PrefetchPacket(item + kLookAhead);
      ReadDownlinkPacket(unread_[item]);
    }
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
    for (size_t item = 0; item < unread_.size(); item++) {
      PrefetchPacket(item + kLookAhead);
      const uint32_t index = unread_[item];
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
    for (const uint32_t index : unread_) {
      work_.links[index] = packets_.rule(index) == Code::unknownTeid ? teids.Find(work_.links[index]) : 0;
      if (work_.links[index] == 0) [[unlikely]]
        work_.outcomes[index] = 0;
      __builtin_prefetch(TunnelOf(index));
    }
  }

  const uint32_t* TunnelOf(uint32_t index) const {
    return table_.tunnels + size_t{work_.links[index]} * Tunnel::words;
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
    for (const uint32_t index : work_.unmatched.Indices()) {
      const LeafLines leaf(table_, work_.links[index]);
      __builtin_prefetch(leaf.first);
      __builtin_prefetch(leaf.second);
    }
  }

  // One comparison settles most packets.
  template <Sides kSides>
  void CompareLeaves() {
    for (const uint32_t index : work_.unmatched.Indices()) {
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
      work_.forests.Add(table_, work_.links.data(), index, 1);
      return;
    }
    __builtin_prefetch(table_.At(link));
    work_.outcomes[index] = link;
    work_.unfinished.Add(index);
  }

  void Finish() {
    for (const uint32_t index : work_.unfinished.Indices()) {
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
  void ReadGate(uint32_t index) const {
    const uint32_t verdict = Load(table_.rules[packets_.rule(index)]) & RuleWord::verdictMask;
    const uint32_t refusal = packets_.verdict(index);
    packets_.verdict(index) = refusal != Code::forward ? refusal : verdict;
  }

  // Copies, which the compiler can keep in registers across stores to the batch.
  const Table table_;
  const Packets packets_;
  Workspace& work_;
  const std::span<const uint32_t> unread_;
  uint32_t fragments_ = 0;
};

}  // namespace sblp
