// The AVX-512 kernel's first pass over a batch, sixteen packets at a time. It settles the usual packet of the
// usual UE, and lists the others for ../pipeline.h. The stages stand in the order of their use.
#pragma once

#include "compact.h"
#include "walk.h"

namespace sblp::wide {

class Pipeline {
 public:
  Pipeline(const Table& table, const Packets& packets, Workspace& workspace)
      : table_(table), packets_(packets), work_(workspace), teids_(table) {}

  template <bool kIsUplink>
  SBLP_WIDE void Run() {
    if (packets_.size < kReadBytes) return work_.unread.Fill(packets_.count);
    for (uint32_t first = 0; first < kLookAhead; first += kLanes) PrefetchPackets(first);
    const uint32_t groups = (packets_.count + kLanes - 1) / kLanes;
    constexpr uint32_t kLeafLag = kIsUplink ? 3 * kLag : kLag;
    // A group before the first wraps around, and so is beyond the last.
    for (uint32_t step = 0; step < groups + kLeafLag + kLag; step++) {
      if (step < groups) {
        PrefetchPackets(step * kLanes + kLookAhead);
        groups_[step].first = step * kLanes;
        Read<kIsUplink>(groups_[step]);
        if (!kIsUplink) FindUes(groups_[step]);
      }
      if (kIsUplink && step - kLag < groups) FindTunnels(groups_[step - kLag]);
      if (kIsUplink && step - 2 * kLag < groups) CheckSources(groups_[step - 2 * kLag]);
      if (step - kLeafLag < groups)
        CompareLeaves(groups_[step - kLeafLag], kIsUplink ? kUplinkSides : kDownlinkSides);
      if (step - kLeafLag - kLag < groups) ReadGates(groups_[step - kLeafLag - kLag]);
    }
  }

 private:
  // Each stage is this many groups behind the one before, whose prefetches have meanwhile arrived.
  static constexpr uint32_t kLag = 2;
  static constexpr uint32_t kLookAhead = 3 * kLanes;

  SBLP_WIDE Lanes Present(const Group& group) const {
    return _bzhi_u32(0xffff, std::min(packets_.count - group.first, kLanes));
  }

  // Prefetching an address outside the batch's memory does no harm.
  void PrefetchPackets(uint32_t first) const {
    if (first < packets_.count) PrefetchAt(packets_.data, &packets_.offset(first));
  }

  // On the uplink, leaves the TEIDs in `links` and the offsets of their slots in `starts`.
  template <bool kIsUplink>
  SBLP_WIDE void Read(Group& group) const {
    const uint32_t first = group.first;
    const auto size = static_cast<uint32_t>(std::min<uint64_t>(packets_.size, UINT32_MAX));
    Words starts = LoadWords(packets_.offset(first));
    Words available = LoadWords(packets_.length(first));
    Lanes lanes = Present(group) & AtMost(starts, All(size - kReadBytes)) & AtMost(available, size - starts);
    starts = Only(lanes, starts);
    StoreWords(packets_.ip_offset(first), starts);
    if constexpr (kIsUplink) {
      const GPdus pdus = ReadGPdus(packets_.data, &packets_.ip_offset(first), available);
      lanes &= pdus.lanes;
      available -= pdus.header_lengths;
      StoreWords(packets_.ip_offset(first), starts + pdus.header_lengths);
      StoreWords(work_.links[first], pdus.teids);
      StoreWords(work_.starts[first], ((pdus.teids * TeidIndex::multiplier) >> teids_.shift()) * 8);
    }
    const Words lengths =
        ReadIp(packets_.data, &packets_.ip_offset(first), available, group, Keys(work_, group));
    StoreWords(packets_.ip_length(first), lengths);
    group.Keep(lanes);
    if constexpr (kIsUplink)
      PrefetchAt(reinterpret_cast<const uint8_t*>(teids_.slots()), &work_.starts[first]);
  }

  // Leaves the offsets of the tunnels in `starts`.
  SBLP_WIDE void FindTunnels(Group& group) const {
    const uint32_t first = group.first;
    Words tunnels = FindNearTunnels(teids_, &work_.starts[first], LoadWords(work_.links[first]));
    for (uint32_t left = group.Usual() & Equal(tunnels, 0); left != 0; left &= left - 1) {
      const uint32_t tunnel = teids_.Find(work_.links[first + __builtin_ctz(left)]);
      tunnels = Choose(left & -left, All(tunnel), tunnels);
    }
    group.Keep(~Equal(tunnels, 0));
    StoreWords(work_.starts[first], tunnels * (Tunnel::words * 4));
    PrefetchAt(reinterpret_cast<const uint8_t*>(table_.tunnels), &work_.starts[first]);
  }

  SBLP_WIDE void CheckSources(Group& group) const {
    const Columns tunnels = ReadColumns(table_.tunnels, &work_.starts[group.first]);
    SetLinks(group, EnterTunnels(tunnels, group, Keys(work_, group)));
  }

  SBLP_WIDE void FindUes(const Group& group) const {
    const Keys keys(work_, group);
    Words links{};
    if (group.ipv4 != 0) links = UeFinder<false>(table_, keys).Find(group.ipv4);
    if (group.ipv6 != 0) links = Choose(group.ipv6, UeFinder<true>(table_, keys).Find(group.ipv6), links);
    SetLinks(group, Choose(Equal(links, 0), All(RuleLink(Code::unknownUe)), links));
  }

  // Leaves the offsets of compact leaves in `starts`, and zero for other lanes.
  SBLP_WIDE void SetLinks(const Group& group, Words links) const {
    const uint32_t first = group.first;
    const Lanes compact = group.Usual() & HasTag(links | 1, Tag::compactIpv6);
    StoreWords(work_.links[first], links);
    StoreWords(work_.starts[first], Only(compact, links & -Line::bytes));
    const auto* heap = reinterpret_cast<const uint8_t*>(table_.heap);
    if (compact != 0) PrefetchAt(heap, &work_.starts[first]);
    if ((compact & group.ipv6) != 0) PrefetchAt(heap + Line::bytes, &work_.starts[first]);
  }

  SBLP_WIDE void CompareLeaves(Group& group, const Sides& sides) const {
    const uint32_t first = group.first;
    const Keys keys(work_, group);
    const Words links = LoadWords(work_.links[first]);
    const Lanes ipv4 = group.ipv4 & HasTag(links, Tag::compactIpv4);
    const Lanes ipv6 = group.ipv6 & HasTag(links, Tag::compactIpv6);
    Words outcomes{};
    if (ipv4 != 0) outcomes = MatchCompact<false>(table_, &work_.starts[first], keys, sides);
    if (ipv6 != 0) {
      // A leaf of one line may be the last of the heap.
      StoreWords(work_.starts[first], Only(ipv6, links & -Line::bytes));
      outcomes = Choose(ipv6, MatchCompact<true>(table_, &work_.starts[first], keys, sides), outcomes);
    }
    const Lanes bare = group.Usual() & HasTag(links, Tag::rule);
    const Words rules =
        Choose(bare, links >> Link::tagBits, Only(ipv4 | ipv6, outcomes >> CompactForm::ruleShift));
    StoreWords(packets_.rule(first), rules);
    Leave(group, ipv4 | ipv6 | bare);
    if ((ipv4 | ipv6 | bare) == 0) return;
    StoreWords(work_.outcomes[first], rules * Counters::perRule);
    PrefetchAt(table_.rules, &packets_.rule(first));
    PrefetchAt(table_.counters + Counters::rules, &work_.outcomes[first]);
  }

  // Lists all lanes but the settled ones.
  SBLP_WIDE void Leave(Group& group, Lanes settled) const {
    work_.unread.AddLanes(group.first, Present(group) & ~group.Usual());
    if (const Lanes unmatched = group.Usual() & ~settled; unmatched != 0) {
      const Lanes in_forests = unmatched & HasTag(LoadWords(work_.links[group.first]), Tag::forest);
      work_.forests.Add(table_, work_.links.data(), group.first, in_forests);
      work_.unmatched.AddLanes(group.first, unmatched & ~in_forests);
      WriteKeys(group, Key::destination);
      if (group.ipv6 != 0) WriteKeys(group, Key::destinationHigh);
    }
    group.Keep(settled);
  }

  SBLP_WIDE void WriteKeys(const Group& group, int first_word) const {
    const Keys keys(work_, group);
    Columns columns;
#pragma GCC unroll 8
    for (int word = 0; word < 8; word++) columns[word] = keys[first_word + word];
    WriteColumns(columns, &work_.keys[group.first], first_word);
  }

  // Lanes that are not settled start off as `forward`, like any packet.
  SBLP_WIDE void ReadGates(const Group& group) const {
    const Words offsets = LoadWords(packets_.rule(group.first)) * 4;
    const Words words = Gather(group.Usual(), table_.rules, offsets, All(Code::forward));
    StoreWords(packets_.verdict(group.first), words & RuleWord::verdictMask);
  }

  const Table table_;
  const Packets packets_;
  Workspace& work_;
  const TeidFinder teids_;
  std::array<Group, Batch::capacity / kLanes> groups_{};
};

}  // namespace sblp::wide
