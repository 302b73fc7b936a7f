// The fast path's parser. It takes unfragmented packets with no IP options, extension headers or SPI.
#pragma once

#include "../workspace.h"
#include "lanes.h"

namespace sblp::SBLP_LANES {

// How many bytes are loaded from a packet's start, whatever its length: a long GTP-U header, IPv6 and ports.
constexpr uint32_t kReadBytes = 12 + 48;

// `kLanes` packets of a batch, and which of them are still on the fast path.
struct Group {
  SBLP_WIDE Lanes Remaining() const { return ipv4 | ipv6; }

  SBLP_WIDE void Keep(Lanes lanes) {
    ipv4 &= lanes;
    ipv6 &= lanes;
  }

  Lanes ipv4;
  Lanes ipv6;
  uint32_t first;
};

// The keys of a group. In IPv4 lanes the upper words of the addresses are undefined.
struct Keys {
  Keys(Workspace& workspace, const Group& group) : words_(workspace.key_words), first_(group.first) {}

  SBLP_WIDE Words operator[](int word) const { return LoadWords(words_[word][first_]); }
  SBLP_WIDE void Set(int word, Words words) const { StoreWords(words_[word][first_], words); }

 private:
  std::array<BatchWords, Key::words>& words_;
  uint32_t first_;
};

struct GPdus {
  Lanes lanes;
  Words teids;
  Words header_lengths;
};

SBLP_WIDE GPdus ReadGPdus(const uint8_t* data, const uint32_t* offsets, Words available) {
  const auto header = ReadFourColumns(data, offsets);
  const Words first = SwapBytes(header[0]);
  const Words lengths = Choose(HasAny(first, 0x07000000), All(12), All(8));
  const Lanes is_valid = Equal(first & 0xf0ff0000, 0x30ff0000) & Equal((first & 0xffff) + 8, available) &
                         AtMost(lengths, available);
  const Lanes is_extended = HasAny(first, 0x04000000) & HasAny(header[2], 0xff000000);
  return {static_cast<Lanes>(is_valid & ~is_extended), SwapBytes(header[1]), lengths};
}

// `kProtocolIndices`, worked out from how many protocols with ports are below each.
SBLP_WIDE Words ProtocolIndicesOf(Words protocols) {
  // TCP has index 0 and UDP index 1, and most groups hold nothing else.
  if (!Any(~(Equal(protocols, IPPROTO_TCP) | Equal(protocols, IPPROTO_UDP)))) return protocols & 1;
  Words below{};
  Lanes has_ports{};
#pragma GCC unroll 5
  for (const uint32_t with_ports : kProtocolsWithPorts) {
    below += (with_ports - protocols) >> 31;
    has_ports |= Equal(protocols, with_ports);
  }
  return Choose(has_ports, below, protocols + uint32_t{kProtocolsWithPorts.size()} - below);
}

// Whether each protocol is one of these, which lie from 32 to 63.
template <uint8_t... kProtocols>
SBLP_WIDE Lanes IsOneOf(Words protocols) {
  return HasAny(ShiftDown(All(((1U << (kProtocols - 32)) | ...)), protocols - 32), 1);
}

// Fills the group's keys and marks the lanes that stay on the fast path. Returns their IP lengths.
SBLP_WIDE Words ReadIp(const uint8_t* data, const uint32_t* starts, Words available, Group& group,
                       Keys keys) {
  const Columns header = ReadColumns(data, starts);
  const Words first = SwapBytes(header[0]);
  // The fragment offset and the flag for more fragments, in the order of the wire.
  group.ipv4 = Equal(first >> 24, 0x45) & ~HasAny(header[1], 0xff3f0000);
  group.ipv6 = Equal(first >> 28, 6);
  Words lengths = first & 0xffff;
  Words payloads = All(20);
  Words protocols = (header[2] >> 8) & 0xff;
  Words marks = ((first >> 16) & 0xff) << Mark::tosShift;
  Words sources = header[3];
  Words destinations = header[4];
  Words ports = header[5];
  if (const Lanes ipv6 = group.ipv6; Any(ipv6)) {
    const auto rest = ReadFourColumns(data + 32, starts);
    lengths = Choose(ipv6, (SwapBytes(header[1]) >> 16) + 40, lengths);
    payloads = Choose(ipv6, All(40), payloads);
    protocols = Choose(ipv6, (header[1] >> 16) & 0xff, protocols);
    marks = Choose(ipv6, first & 0xfffffff, marks);
    sources = Choose(ipv6, header[5], sources);
    destinations = Choose(ipv6, rest[1], destinations);
    ports = Choose(ipv6, rest[2], ports);
    for (int word = 0; word < 3; word++) {
      keys.Set(Key::sourceHigh + word, SwapBytes(header[2 + word]));
      keys.Set(Key::destinationHigh + word, SwapBytes(word < 2 ? header[6 + word] : rest[0]));
    }
    // ICMPv6 leaves the fast path too, because it may be neighbour discovery.
    group.ipv6 &= ~(Equal(protocols, IPPROTO_HOPOPTS) |
                    IsOneOf<IPPROTO_ROUTING, IPPROTO_FRAGMENT, IPPROTO_DSTOPTS, IPPROTO_ICMPV6>(protocols));
  }
  const Words indices = ProtocolIndicesOf(protocols);
  const Lanes has_ports = AtMost(indices, All(kProtocolsWithPorts.size() - 1));
  group.Keep(AtMost(payloads + Only(has_ports, All(4)), lengths) & AtMost(lengths, available) &
             ~IsOneOf<IPPROTO_ESP, IPPROTO_AH>(protocols));
  keys.Set(Key::source, SwapBytes(sources));
  keys.Set(Key::destination, SwapBytes(destinations));
  keys.Set(Key::ports, Only(has_ports, SwapBytes(ports)));
  keys.Set(Key::protocol, indices);
  keys.Set(Key::marks, marks | Only(has_ports, All(Mark::hasPorts)));
  return lengths;
}

// Leaves to the general pipeline each packet whose destination may be link-scoped, which in IPv6 is any from
// fe80:: up.
SBLP_WIDE void CheckDestinationScopes(Group& group, Keys keys) {
  const Words ipv4 = keys[Key::destination];
  group.ipv4 &= ~(Equal(ipv4 >> 16, 0xa9fe) | Equal(ipv4 >> 8, 0xe00000) | Equal(ipv4, UINT32_MAX));
  if (Any(group.ipv6)) group.ipv6 &= AtMost(keys[Key::destinationHigh], All(0xfe7fffff));
}

}  // namespace sblp::SBLP_LANES
