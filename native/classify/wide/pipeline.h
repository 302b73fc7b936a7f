// The fast path, which takes a group of packets at a time with one in each vector lane. It judges the packets
// that packet.h can parse and whose filters are a compact leaf, and lists all others for ../pipeline.h.
// The stages stand in the order of their use.
#pragma once

#include "compact.h"
#include "frames.h"
#include "walk.h"

namespace sblp::SBLP_LANES {

class FastPath {
 public:
  FastPath(const Table& table, const Packets& packets, Workspace& workspace)
      : table_(table), packets_(packets), work_(workspace), teids_(table) {}

  template <bool kIsUplink>
  SBLP_WIDE void Run() {
    const bool are_frames = work_.frames.is_on();
    if (packets_.size < kReadBytes) {
      if (are_frames) work_.frames.StripAll(packets_, kIsUplink);
      return work_.unparsed.Fill(packets_.count);
    }
    for (uint32_t first = 0; first < kLookAhead; first += kLanes)
      PrefetchPackets<kIsUplink>(first, are_frames);
    const uint32_t groups = (packets_.count + kLanes - 1) / kLanes;
    constexpr uint32_t kLeafLag = kIsUplink ? 3 * kLag : kLag;
    // Each step advances every stage by one group. While `step` is less than a stage's lag, the unsigned
    // difference wraps around and the stage is skipped.
    for (uint32_t step = 0; step < groups + kLeafLag + kLag; step++) {
      if (step < groups) Begin<kIsUplink>(step, are_frames);
      if (kIsUplink && step - kLag < groups) FindTunnels(groups_[step - kLag]);
      if (kIsUplink && step - 2 * kLag < groups) CheckSources(groups_[step - 2 * kLag]);
      if (step - kLeafLag < groups)
        CompareLeaves(groups_[step - kLeafLag], kIsUplink ? kUplinkSides : kDownlinkSides);
      if (step - kLeafLag - kLag < groups) ReadGates(groups_[step - kLeafLag - kLag]);
    }
  }

 private:
  // Each stage is this many groups behind the one before, whose prefetches have meanwhile arrived.
  static constexpr uint32_t kLag = 32 / kLanes;
  static constexpr uint32_t kLookAhead = 48;

  // The stages that need nothing but the packets of the group with that number.
  template <bool kIsUplink>
  SBLP_WIDE void Begin(uint32_t number, bool are_frames) {
    Group& group = groups_[number];
    PrefetchPackets<kIsUplink>(number * kLanes + kLookAhead, are_frames);
    group.first = number * kLanes;
    if (are_frames) StripFrames<kIsUplink>(group);
    Read<kIsUplink>(group);
    if (!kIsUplink) FindUes(group);
  }

  SBLP_WIDE Lanes Present(const Group& group) const {
    return LanesOf(_bzhi_u32(0xffff, std::min(packets_.count - group.first, kLanes)));
  }

  // The lanes whose packets lie in the batch's memory, with room to load their headers.
  SBLP_WIDE Lanes Readable(const Group& group, Words starts, Words lengths) const {
    const auto size = static_cast<uint32_t>(std::min<uint64_t>(packets_.size, UINT32_MAX));
    return Present(group) & AtMost(starts, All(size - kReadBytes)) & AtMost(lengths, size - starts);
  }

  // Prefetching an address outside the batch's memory does no harm. On Gn, the UE's headers are in a frame's
  // second cache line.
  template <bool kIsUplink>
  void PrefetchPackets(uint32_t first, bool are_frames) const {
    if (first >= packets_.count) return;
    PrefetchAt(packets_.data, &packets_.offset(first));
    if (kIsUplink && are_frames) PrefetchAt(packets_.data + CacheLine::bytes, &packets_.offset(first));
  }

  template <bool kIsUplink>
  SBLP_WIDE void StripFrames(const Group& group) const {
    const uint32_t first = group.first;
    FrameStripper& frames = work_.frames;
    const Words starts = LoadWords(packets_.offset(first));
    const Words lengths = LoadWords(packets_.length(first));
    const Lanes readable = Readable(group, starts, lengths);
    const uint32_t* offsets = &frames.frame_offsets[first];
    StoreWords(frames.frame_offsets[first], Only(readable, starts));
    const Payloads payloads = !kIsUplink ? FindIpPackets(packets_.data, offsets, lengths)
                              : frames.gn.family == 4
                                  ? FindGtpMessages(packets_.data, offsets, lengths, frames.gn.address[0])
                                  : Payloads{};
    const Lanes stripped = readable & payloads.lanes;
    StoreWords(packets_.offset(first),
               starts + Only(stripped, All(kIsUplink ? kIpv4TunnelHeaders : ETH_HLEN)));
    StoreWords(packets_.length(first), Choose(stripped, payloads.lengths, lengths));
    for (uint32_t left = BitsOf(Present(group) & ~stripped); left != 0; left &= left - 1)
      frames.Strip(packets_, first + __builtin_ctz(left), kIsUplink);
  }

  // Parses the headers. On the uplink it also prefetches each TEID's slot in the index.
  template <bool kIsUplink>
  SBLP_WIDE void Read(Group& group) const {
    const uint32_t first = group.first;
    Words starts = LoadWords(packets_.offset(first));
    Words available = LoadWords(packets_.length(first));
    Lanes lanes = Readable(group, starts, available);
    starts = Only(lanes, starts);
    StoreWords(packets_.ip_offset(first), starts);
    if constexpr (kIsUplink) {
      const GPdus pdus = ReadGPdus(packets_.data, &packets_.ip_offset(first), available);
      lanes &= pdus.lanes;
      available -= pdus.header_lengths;
      StoreWords(packets_.ip_offset(first), starts + pdus.header_lengths);
      StoreWords(work_.teids()[first], pdus.teids);
      StoreWords(work_.slot_offsets()[first], ((pdus.teids * TeidIndex::multiplier) >> teids_.shift()) * 8);
    }
    const Words lengths =
        ReadIp(packets_.data, &packets_.ip_offset(first), available, group, Keys(work_, group));
    StoreWords(packets_.ip_length(first), lengths);
    group.Keep(lanes);
    if constexpr (kIsUplink)
      PrefetchAt(reinterpret_cast<const uint8_t*>(teids_.slots()), &work_.slot_offsets()[first]);
  }

  SBLP_WIDE void FindTunnels(Group& group) const {
    const uint32_t first = group.first;
    Words tunnels = ProbeTeidSlots(teids_, &work_.slot_offsets()[first], LoadWords(work_.teids()[first]));
    for (uint32_t left = BitsOf(group.Remaining() & Equal(tunnels, 0)); left != 0; left &= left - 1) {
      const uint32_t tunnel = teids_.Find(work_.teids()[first + __builtin_ctz(left)]);
      tunnels = Choose(LanesOf(left & -left), All(tunnel), tunnels);
    }
    group.Keep(~Equal(tunnels, 0));
    StoreWords(work_.tunnel_offsets()[first], tunnels * (Tunnel::words * 4));
    PrefetchAt(reinterpret_cast<const uint8_t*>(table_.tunnels), &work_.tunnel_offsets()[first]);
  }

  SBLP_WIDE void CheckSources(Group& group) const {
    const Columns tunnels = ReadColumns(table_.tunnels, &work_.tunnel_offsets()[group.first]);
    CheckDestinationScopes(group, Keys(work_, group));
    SetLinks(group, CheckTunnelSources(tunnels, group, Keys(work_, group)));
  }

  SBLP_WIDE void FindUes(const Group& group) const {
    const Keys keys(work_, group);
    Words links{};
    if (Any(group.ipv4)) links = UeFinder<false>(table_, keys).Find(group.ipv4);
    if (Any(group.ipv6)) links = Choose(group.ipv6, UeFinder<true>(table_, keys).Find(group.ipv6), links);
    SetLinks(group, Choose(Equal(links, 0), All(RuleLink(VerdictCode::unknownUe)), links));
  }

  // Stores the links to the filters and prefetches the compact leaves. Other lanes get a leaf offset of zero.
  SBLP_WIDE void SetLinks(const Group& group, Words links) const {
    const uint32_t first = group.first;
    const Lanes compact = group.Remaining() & HasTag(links | 1, Tag::compactIpv6);
    StoreWords(work_.filter_links()[first], links);
    StoreWords(work_.leaf_offsets()[first], Only(compact, links & -CacheLine::bytes));
    const auto* heap = reinterpret_cast<const uint8_t*>(table_.heap);
    if (Any(compact)) PrefetchAt(heap, &work_.leaf_offsets()[first]);
    if (Any(compact & group.ipv6)) PrefetchAt(heap + CacheLine::bytes, &work_.leaf_offsets()[first]);
  }

  SBLP_WIDE void CompareLeaves(Group& group, const Sides& sides) const {
    const uint32_t first = group.first;
    const Keys keys(work_, group);
    const Words links = LoadWords(work_.filter_links()[first]);
    const Lanes ipv4 = group.ipv4 & HasTag(links, Tag::compactIpv4);
    const Lanes ipv6 = group.ipv6 & HasTag(links, Tag::compactIpv6);
    Words outcomes{};
    if (Any(ipv4)) outcomes = MatchCompact<false>(table_, &work_.leaf_offsets()[first], keys, sides);
    if (Any(ipv6)) {
      // Both lines of every lane's leaf are read, and an IPv4 leaf may be the last line of the heap.
      StoreWords(work_.leaf_offsets()[first], Only(ipv6, links & -CacheLine::bytes));
      outcomes =
          Choose(ipv6, MatchCompact<true>(table_, &work_.leaf_offsets()[first], keys, sides), outcomes);
    }
    const Lanes bare = group.Remaining() & HasTag(links, Tag::rule);
    const Words rules =
        Choose(bare, links >> Link::tagBits, Only(ipv4 | ipv6, outcomes >> CompactForm::ruleShift));
    StoreWords(packets_.rule(first), rules);
    HandToSlowPath(group, ipv4 | ipv6 | bare);
    if (!Any(ipv4 | ipv6 | bare)) return;
    StoreWords(work_.counter_positions()[first], rules * Counters::perRule);
    PrefetchAt(table_.rules, &packets_.rule(first));
    PrefetchAt(table_.counters + Counters::rules, &work_.counter_positions()[first]);
  }

  // Lists the packets that have no rule yet for the general pipeline, with the keys of those that are parsed.
  SBLP_WIDE void HandToSlowPath(Group& group, Lanes matched) const {
    work_.unparsed.AddLanes(group.first, BitsOf(Present(group) & ~group.Remaining()));
    if (const Lanes unmatched = group.Remaining() & ~matched; Any(unmatched)) {
      const Lanes in_trees =
          unmatched & HasTag(LoadWords(work_.filter_links()[group.first]), Tag::decisionTree);
      work_.trees.Add(table_, work_.filter_links().data(), group.first, BitsOf(in_trees));
      work_.unmatched.AddLanes(group.first, BitsOf(unmatched & ~in_trees));
      WriteKeys(group, Key::destination);
      if (Any(group.ipv6)) WriteKeys(group, Key::destinationHigh);
    }
    group.Keep(matched);
  }

  SBLP_WIDE void WriteKeys(const Group& group, int first_word) const {
    const Keys keys(work_, group);
    Columns columns;
#pragma GCC unroll 8
    for (int word = 0; word < 8; word++) columns[word] = keys[first_word + word];
    WriteColumns(columns, &work_.keys[group.first], first_word);
  }

  // Packets that have left the fast path get `forward`, which the general pipeline expects to start from.
  SBLP_WIDE void ReadGates(const Group& group) const {
    const Words offsets = LoadWords(packets_.rule(group.first)) * 4;
    const Words words = Gather(group.Remaining(), table_.rules, offsets, All(VerdictCode::forward));
    const Words verdicts = words & RuleWord::verdictMask;
    StoreWords(packets_.verdict(group.first), verdicts);
    if (!work_.prefetches_actions) return;
    StoreWords(work_.action_positions()[group.first], Only(Equal(verdicts, VerdictCode::forward), words));
    PrefetchAt(table_.heap, &work_.action_positions()[group.first]);
  }

  const Table table_;
  const Packets packets_;
  Workspace& work_;
  const TeidFinder teids_;
  std::array<Group, Batch::capacity / kLanes> groups_;
};

}  // namespace sblp::SBLP_LANES
