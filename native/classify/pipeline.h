// Judges a batch in stages. Each runs over all packets and prefetches what the next will read,
// so that the cache misses of many packets overlap. The stages stand in the order of their use.
#pragma once

#include "compact.h"
#include "workspace.h"

namespace sblp {

// Takes the packets that the workspace lists as unparsed or unmatched, or has waiting at decision trees.
template <typename LeafComparison, typename CompactComparison>
class Pipeline {
 public:
  Pipeline(const Table& table, const Packets& packets, Workspace& workspace)
      : table_(table), packets_(packets), work_(workspace), unparsed_(workspace.unparsed.Indices()) {}

  // Returns how many IP fragments it left to TypeScript.
  uint32_t Run(bool is_uplink) {
    for (size_t item = 0; item < kLookAhead; item++) PrefetchPacket(item);
    if (is_uplink) {
      FindTunnels();
      for (const uint32_t index : unparsed_) work_.filter_links()[index] = ReadUplinkPacket(index);
    } else {
      ReadDownlink();
    }
    work_.unmatched.Add(unparsed_);
    PrefetchLeaves();
    if (is_uplink) {
      CompareLeaves<kUplinkSides>();
    } else {
      CompareLeaves<kDownlinkSides>();
    }
    Finish();
    // Packets that the fast path sent to a decision tree are on no list, so their gates are read here.
    work_.trees.Run<LeafComparison>(table_, work_.keys.data(), work_.filter_links().data(),
                                    [this](uint32_t index, uint32_t rule) {
                                      SetRule(index, rule);
                                      ReadGate(index);
                                    });
    for (const uint32_t index : work_.unmatched.Indices()) ReadGate(index);
    return fragments_;
  }

 private:
  // How many packets ahead of the parser their headers are prefetched.
  static constexpr size_t kLookAhead = 48;

  void PrefetchPacket(size_t item) const {
    if (item < unparsed_.size())
      __builtin_prefetch(packets_.data + std::min<uint64_t>(packets_.offset(unparsed_[item]), packets_.size));
  }

  // Until it is parsed, a packet's IP bounds are all that arrived. Returns that length, which is zero for a
  // packet that lies outside the batch's memory.
  uint32_t InitialiseBounds(uint32_t index) const {
    const uint32_t offset = packets_.offset(index);
    const uint32_t length = packets_.length(index);
    const bool is_inside = uint64_t{offset} + length <= packets_.size;
    packets_.ip_offset(index) = is_inside ? offset : 0;
    packets_.verdict(index) = VerdictCode::forward;
    return packets_.ip_length(index) = is_inside ? length : 0;
  }

  void ReadDownlink() {
    for (size_t item = 0; item < unparsed_.size(); item++) {
      PrefetchPacket(item + kLookAhead);
      ReadDownlinkPacket(unparsed_[item]);
    }
  }

  void ReadDownlinkPacket(uint32_t index) {
    PacketKey& key = work_.keys[index];
    const uint32_t available = InitialiseBounds(index);
    const IpPacket packet = ReadIp(packets_.data + packets_.ip_offset(index), available, key);
    if (packet.length == 0 || packet.is_fragment) [[unlikely]] {
      work_.filter_links()[index] = packet.is_fragment ? Defer() : RuleLink(VerdictCode::malformed);
      return;
    }
    packets_.ip_length(index) = packet.length;
    const uint32_t link = packet.is_ipv6 ? FindUe<true>(table_, key) : FindUe<false>(table_, key);
    work_.filter_links()[index] = link != 0 ? link : RuleLink(VerdictCode::unknownUe);
  }

  // Finds each G-PDU's payload and tunnel. A packet with no tunnel gets tunnel number zero, and the reserved
  // rule of its verdict.
  void FindTunnels() {
    const TeidFinder teids(table_);
    for (size_t item = 0; item < unparsed_.size(); item++) {
      PrefetchPacket(item + kLookAhead);
      const uint32_t index = unparsed_[item];
      const uint32_t available = InitialiseBounds(index);
      const uint8_t* bytes = packets_.data + packets_.ip_offset(index);
      const int32_t header = GPduHeaderLength(bytes, available);
      packets_.rule(index) = header < 0 ? -header : VerdictCode::unknownTeid;
      work_.payload_offsets()[index] = packets_.ip_offset(index) + std::max(header, 0);
      work_.payload_lengths()[index] = available - header;
      if (header < 0) [[unlikely]]
        continue;
      work_.teids()[index] = Read32(bytes + 4);
      teids.Prefetch(work_.teids()[index]);
    }
    for (const uint32_t index : unparsed_) {
      work_.tunnel_numbers()[index] =
          packets_.rule(index) == VerdictCode::unknownTeid ? teids.Find(work_.teids()[index]) : 0;
      if (work_.tunnel_numbers()[index] == 0) [[unlikely]]
        work_.payload_lengths()[index] = 0;
      __builtin_prefetch(TunnelOf(index));
    }
  }

  const uint32_t* TunnelOf(uint32_t index) const {
    return table_.tunnels + size_t{work_.tunnel_numbers()[index]} * Tunnel::words;
  }

  uint32_t ReadUplinkPacket(uint32_t index) {
    if (work_.tunnel_numbers()[index] == 0) [[unlikely]]
      return RuleLink(packets_.rule(index));
    const uint8_t* bytes = packets_.data + work_.payload_offsets()[index];
    const IpPacket packet = ReadIp(bytes, work_.payload_lengths()[index], work_.keys[index]);
    if (packet.length == 0) return Drop(index, TunnelOf(index), VerdictCode::malformed);
    if (packet.is_fragment) return Defer();
    packets_.ip_length(index) = packet.length;
    packets_.ip_offset(index) = work_.payload_offsets()[index];
    return UplinkFilters(index, bytes, packet);
  }

  uint32_t UplinkFilters(uint32_t index, const uint8_t* bytes, const IpPacket& packet) const {
    const uint32_t* tunnel = TunnelOf(index);
    const PacketKey& key = work_.keys[index];
    const bool is_own = OwnsSource(table_, tunnel, key, packet.is_ipv6);
    if (IsForRouter(bytes, packet, key) && (is_own || HasLocalSource(key)))
      return RuleLink(VerdictCode::neighbourDiscovery);
    if (!is_own) return Drop(index, tunnel, VerdictCode::spoofed);
    if (HasLinkScopedDestination(key, packet.is_ipv6)) return Drop(index, tunnel, VerdictCode::noMatch);
    return Load(tunnel[packet.is_ipv6 ? Tunnel::ipv6Filters : Tunnel::ipv4Filters]);
  }

  // Sets a verdict that no gate can override, and has the packet counted for its context.
  uint32_t Drop(uint32_t index, const uint32_t* tunnel, uint32_t verdict) const {
    packets_.verdict(index) = verdict;
    return RuleLink(Load(tunnel[Tunnel::rule]));
  }

  uint32_t Defer() {
    fragments_++;
    return RuleLink(VerdictCode::deferred);
  }

  // A link straight to a rule is prefetched as if it led to a leaf, which is harmless and spares a branch.
  void PrefetchLeaves() const {
    for (const uint32_t index : work_.unmatched.Indices()) {
      const LeafLines leaf(table_, work_.filter_links()[index]);
      __builtin_prefetch(leaf.first);
      __builtin_prefetch(leaf.second);
    }
  }

  // Compares each packet with its first leaf, which finds the rule of most.
  template <Sides kSides>
  void CompareLeaves() {
    for (const uint32_t index : work_.unmatched.Indices()) {
      const uint32_t link = work_.filter_links()[index];
      const PacketKey& key = work_.keys[index];
      if (TagOf(link) == Tag::compactIpv4) {
        SetRule(index, MatchCompact<CompactComparison, false>(table_.At(link), key, kSides));
      } else if (TagOf(link) == Tag::compactIpv6) {
        SetRule(index, MatchCompact<CompactComparison, true>(table_.At(link), key, kSides));
      } else {
        CompareLeaf(index, link);
      }
    }
  }

  void CompareLeaf(uint32_t index, uint32_t link) {
    if (IsLeaf(link)) {
      const LeafLines leaf(table_, link);
      link = leaf.Outcome(LeafComparison::Hits(leaf.first, leaf.second, work_.keys[index]));
    }
    if (TagOf(link) == Tag::rule) {
      SetRule(index, NumberOf(link));
    } else {
      Postpone(index, link);
    }
  }

  void Postpone(uint32_t index, uint32_t link) {
    if (TagOf(link) == Tag::decisionTree) {
      work_.trees.Add(table_, work_.filter_links().data(), index, 1);
      return;
    }
    __builtin_prefetch(table_.At(link));
    work_.next_links()[index] = link;
    work_.unfinished.Add(index);
  }

  void Finish() {
    for (const uint32_t index : work_.unfinished.Indices()) {
      const PacketKey& key = work_.keys[index];
      uint32_t link = work_.next_links()[index];
      if (TagOf(link) == Tag::leafExtension) {
        const uint32_t* extension = table_.At(link);
        link = ExtensionMatches(extension, key) ? extension[LeafExtension::outcome]
                                                : work_.filter_links()[index];
      }
      SetRule(index, MatchLeaves<LeafComparison>(table_, link, key));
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

  // Applies the gate: the rule's word holds the verdict for its present status.
  void ReadGate(uint32_t index) const {
    const uint32_t verdict = Load(table_.rules[packets_.rule(index)]) & RuleWord::verdictMask;
    const uint32_t earlier = packets_.verdict(index);
    packets_.verdict(index) = earlier != VerdictCode::forward ? earlier : verdict;
  }

  // Copies, which the compiler can keep in registers across stores to the batch.
  const Table table_;
  const Packets packets_;
  Workspace& work_;
  const std::span<const uint32_t> unparsed_;
  uint32_t fragments_ = 0;
};

}  // namespace sblp
