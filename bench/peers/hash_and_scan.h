// Classifies with DPDK's rte_hash: a bulk look-up of the UE, then a scan of its filters.
// Its rules come from bench/src/suite/rte-hash.ts: the IP version, whether they are for the uplink, and the
// numbers of UEs and of filters. Then for each UE its TEID, its address, and its filters behind their number.

#pragma once

// For the look-up that takes hashes, which lets the CRC be inlined.
#define ALLOW_EXPERIMENTAL_API

#include <rte_byteorder.h>
#include <rte_hash.h>
#include <rte_hash_crc.h>
#include <rte_prefetch.h>

#include <array>
#include <cstring>
#include <memory>

#include "harness.h"

namespace hash_and_scan {

using harness::kMaxBurst;
using harness::Require;
using harness::Words;

template <typename Value>
Value Load(const void* bytes) {
  Value value;
  std::memcpy(&value, bytes, sizeof value);
  return value;
}

// Addresses are in network order. A UE is known by the first limb of one: a /32, or a /64.
struct Ipv4 {
  using Limb = uint32_t;
  static constexpr size_t kLimbs = 1, kProtocol = 9, kSource = 12, kDestination = 16, kPorts = 20;
};

struct Ipv6 {
  using Limb = uint64_t;
  static constexpr size_t kLimbs = 2, kProtocol = 6, kSource = 8, kDestination = 24, kPorts = 40;
};

template <typename Ip, bool kUplink>
class Table {
 public:
  using Limb = typename Ip::Limb;
  using Address = std::array<Limb, Ip::kLimbs>;

  struct Flow {
    Address far;
    uint16_t source, destination;
    uint8_t protocol;
  };

  Table(Words& input, int socket) : socket_(socket), ues_(input.Next()), filter_count_(input.Next()) {
    Require(std::max(ues_.size(), filter_count_) < (1U << 24) - 1, "reading the filters", E2BIG);
    // Each UE's filters start on a cache line if all have four, and number 0 is a closed one before them.
    constexpr size_t kPerLine = RTE_CACHE_LINE_SIZE / sizeof(Filter);
    filters_ = harness::Allocate<Filter>(kPerLine + filter_count_, socket) + kPerLine - 1;
    uint32_t next = 1;
    uint32_t ue = 0;
    for (auto& [key, span] : ues_) {
      const uint32_t teid = rte_cpu_to_be_32(input.Next());
      key = KeyOf(ReadAddress(input)[0], teid);
      const uint32_t count = input.Next();
      Require(count <= UINT16_MAX && next + count <= filter_count_ + 1, "reading the filters", E2BIG);
      span = {next, ++ue, count};
      for (const uint32_t end = next + count; next < end; next++) filters_[next] = ReadFilter(input);
    }
    quads_ = harness::Allocate<Quad>(filter_count_ / 4 + 2, socket);
    for (uint32_t number = 1; number < next; number++) CopyToQuad(number);
    for (size_t length = 0; length < masks_.size(); length++) masks_[length] = MaskOf(length);
  }

  void Build() {
    rte_hash_parameters parameters{};
    parameters.name = "ues";
    // With a quarter to spare, nearly every key lies in its first bucket.
    parameters.entries = ues_.size() + ues_.size() / 4 + RTE_HASH_LOOKUP_BULK_MAX;
    parameters.key_len = sizeof(Key);
    parameters.socket_id = socket_;
    table_ = rte_hash_create(&parameters);
    Require(table_ != nullptr, "creating the table", rte_errno);
    // By default rte_hash compares keys under 16 octets with memcmp, which is slower.
    rte_hash_set_cmp_func(table_, [](const void* one, const void* other, size_t) {
      return static_cast<int>(std::memcmp(one, other, sizeof(Key)) != 0);
    });
    for (const auto& [key, span] : ues_) {
      const int status = rte_hash_add_key_with_hash_data(table_, &key, HashOf(key), Load<void*>(&span));
      Require(status == 0, "adding a UE", -status);
    }
    for (size_t index = 0; index < kMaxBurst; index++) key_pointers_[index] = &keys_[index];
  }

  bool Choose(const std::string& algorithm) {
    stops_early_ = algorithm == "early-exit";
    uses_vectors_ = algorithm == "vector";
    return stops_early_ || uses_vectors_ || algorithm == "branch-free";
  }

  // `teid` is in network order, and only the uplink uses it.
  void SetKey(size_t index, const uint8_t* ip, uint32_t teid) {
    keys_[index] = KeyOf(Load<Limb>(ip + kNear), teid);
    hashes_[index] = HashOf(keys_[index]);
    found_[index] = nullptr;
  }

  // Finds the UEs of the first `count` keys, and prefetches their filters.
  void LookUp(size_t count) {
    for (size_t first = 0; first < count; first += RTE_HASH_LOOKUP_BULK_MAX) {
      LookUp(first, std::min<size_t>(count - first, RTE_HASH_LOOKUP_BULK_MAX));
    }
  }

  static Flow FlowOf(const uint8_t* ip, const uint8_t* ports) {
    return {Load<Address>(ip + kFar), rte_be_to_cpu_16(Load<uint16_t>(ports)),
            rte_be_to_cpu_16(Load<uint16_t>(ports + 2)), ip[Ip::kProtocol]};
  }

  // The first filter of that key's UE that matches. Filters and UEs count from 1, and 0 stands for none.
  [[nodiscard]] uint32_t Scan(size_t index, const Flow& flow) const {
    const Span span = Load<Span>(&found_[index]);
    if (uses_vectors_) return ScanQuads(span, flow);
    return stops_early_ ? ScanToFirstMatch(span, flow) : ScanAll(span, flow);
  }

  [[nodiscard]] uint32_t UeOf(size_t index) const { return found_ues_[index]; }
  [[nodiscard]] bool IsOpen(uint32_t filter) const {
    const uint32_t place = filter + kFirstPlace;
    return uses_vectors_ ? quads_[place / 4].rest[place % 4].is_open : filters_[filter].is_open;
  }
  [[nodiscard]] size_t ue_count() const { return ues_.size(); }
  [[nodiscard]] size_t filter_count() const { return filter_count_; }

 private:
  // On the uplink the source is in the key beside the TEID, so that the look-up also refuses a spoofed one.
  using Key = std::array<Limb, kUplink ? 2 : 1>;

  static constexpr size_t kNear = kUplink ? Ip::kSource : Ip::kDestination;
  static constexpr size_t kFar = kUplink ? Ip::kDestination : Ip::kSource;

  // A UE and its filters. It takes the place of the table's pointer, and is empty where that is null.
  struct Span {
    uint64_t first : 24, ue : 24, count : 16;
  };

  struct PortRange {
    uint16_t low, width;

    [[nodiscard]] uint32_t Misses(uint16_t port) const {
      return static_cast<uint32_t>(static_cast<uint16_t>(port - low) > width);
    }
  };

  // Four fill one cache line for IPv4, and two for IPv6.
  struct Filter {
    Address far;
    PortRange source, destination;
    uint8_t protocol, protocol_mask, prefix_length;
    bool is_open;
  };
  static_assert(sizeof(Filter) == 16 * Ip::kLimbs && sizeof(Span) == sizeof(void*));

  using Words4 [[gnu::vector_size(16)]] = uint32_t;
  using Signed4 [[gnu::vector_size(16)]] = int32_t;
  using Ports8 [[gnu::vector_size(16)]] = uint16_t;
  static constexpr size_t kAddressWords = sizeof(Address) / sizeof(uint32_t);
  // Filter 1 takes the first lane of the second quad.
  static constexpr uint32_t kFirstPlace = 3;

  // Read as one little-endian word.
  struct Rest {
    uint8_t protocol, protocol_mask, prefix_length;
    bool is_open;
  };

  // Four consecutive filters, one in each lane, in as many cache lines. Addresses are in host order here.
  struct alignas(RTE_CACHE_LINE_SIZE) Quad {
    std::array<std::array<uint32_t, 4>, kAddressWords> far;
    std::array<uint16_t, 8> lowest_ports, port_widths;
    std::array<Rest, 4> rest;
  };
  static_assert(sizeof(Quad) == 4 * sizeof(Filter));

  static uint32_t WordOf(const Address& address, size_t word) {
    return rte_be_to_cpu_32(Load<uint32_t>(reinterpret_cast<const uint8_t*>(address.data()) + word * 4));
  }

  void CopyToQuad(uint32_t number) {
    const Filter& filter = filters_[number];
    Quad& quad = quads_[(number + kFirstPlace) / 4];
    const size_t lane = (number + kFirstPlace) % 4;
    for (size_t word = 0; word < kAddressWords; word++) quad.far[word][lane] = WordOf(filter.far, word);
    quad.lowest_ports[lane * 2] = filter.source.low;
    quad.lowest_ports[lane * 2 + 1] = filter.destination.low;
    quad.port_widths[lane * 2] = filter.source.width;
    quad.port_widths[lane * 2 + 1] = filter.destination.width;
    quad.rest[lane] = {filter.protocol, filter.protocol_mask, filter.prefix_length, filter.is_open};
  }

  static Address ReadAddress(Words& input) {
    std::array<uint32_t, sizeof(Address) / sizeof(uint32_t)> words{};
    for (uint32_t& word : words) word = rte_cpu_to_be_32(input.Next());
    return Load<Address>(words.data());
  }

  static PortRange ReadPorts(Words& input) {
    const uint32_t low = input.Next();
    return {static_cast<uint16_t>(low), static_cast<uint16_t>(input.Next() - low)};
  }

  static Filter ReadFilter(Words& input) {
    const auto octet = [&] { return static_cast<uint8_t>(input.Next()); };
    return {ReadAddress(input), ReadPorts(input), ReadPorts(input), octet(), octet(), octet(), octet() != 0};
  }

  static Address MaskOf(size_t length) {
    std::array<uint8_t, sizeof(Address)> octets{};
    for (size_t bit = 0; bit < length; bit++) octets[bit / 8] |= 0x80U >> (bit % 8);
    return Load<Address>(octets.data());
  }

  static Key KeyOf(Limb ue, uint32_t teid) {
    Key key{ue};
    if constexpr (kUplink) key[1] = teid;
    return key;
  }

  static hash_sig_t HashOf(const Key& key) { return rte_hash_crc(key.data(), sizeof key, 0); }

  void LookUp(size_t first, size_t count) {
    uint64_t hits = 0;
    rte_hash_lookup_with_hash_bulk_data(table_, &key_pointers_[first], &hashes_[first], count, &hits,
                                        &found_[first]);
    for (size_t index = first; index < first + count; index++) {
      const Span span = Load<Span>(&found_[index]);
      const void* filters = &filters_[span.first];
      if (uses_vectors_) filters = &quads_[(span.first + kFirstPlace) / 4];
      for (size_t line = 0; line < Ip::kLimbs; line++)
        rte_prefetch0(RTE_PTR_ADD(filters, line * RTE_CACHE_LINE_SIZE));
      found_ues_[index] = span.ue;
    }
  }

  [[nodiscard]] bool Matches(const Filter& filter, const Flow& flow) const {
    Limb misses = (flow.protocol & filter.protocol_mask) ^ filter.protocol;
    misses |= filter.source.Misses(flow.source) | filter.destination.Misses(flow.destination);
    for (size_t limb = 0; limb < Ip::kLimbs; limb++) {
      misses |= (flow.far[limb] & masks_[filter.prefix_length][limb]) ^ filter.far[limb];
    }
    return misses == 0;
  }

  [[nodiscard]] uint32_t ScanToFirstMatch(Span span, const Flow& flow) const {
    for (uint32_t number = span.first, left = span.count; left > 0; number++, left--) {
      if (Matches(filters_[number], flow)) return number;
    }
    return 0;
  }

  // Which filter matches is hard to predict, so testing all of them can be cheaper than stopping at the
  // first.
  [[nodiscard]] uint32_t ScanAll(Span span, const Flow& flow) const {
    uint32_t answer = 0;
    for (uint32_t left = span.count; left > 0; left--) {
      const uint32_t number = span.first + left - 1;
      const uint32_t match_mask = -static_cast<uint32_t>(Matches(filters_[number], flow));
      answer ^= (answer ^ number) & match_mask;
    }
    return answer;
  }

  // A lane is zero if its filter matches.
  static Words4 MissesOf(const Quad& quad, const Flow& flow) {
    const auto ports = Ports8(Words4{} + Load<uint32_t>(&flow.source));
    auto misses = Words4(ports - Load<Ports8>(&quad.lowest_ports) > Load<Ports8>(&quad.port_widths));
    const auto rest = Load<Words4>(&quad.rest);
    misses |= ((rest >> 8 & flow.protocol) ^ rest) & 0xff;
    auto bits = Signed4(rest >> 16 & 0xff);
    for (size_t word = 0; word < kAddressWords; word++, bits -= 32) {
      const Words4 mask = (~(~Words4{} >> (Words4(bits) & 31)) | Words4(bits > 31)) & Words4(bits > 0);
      misses |= (mask & WordOf(flow.far, word)) ^ Load<Words4>(&quad.far[word]);
    }
    return misses;
  }

  static Words4 Least(Words4 one, Words4 other) { return one < other ? one : other; }

  // Takes the least index among the matches. A miss has all bits set, which adding 1 turns into 0.
  [[nodiscard]] uint32_t ScanQuads(Span span, const Flow& flow) const {
    const uint32_t first = span.first + kFirstPlace;
    const uint32_t count = span.count;
    Words4 least = ~Words4{};
    for (uint32_t place = first & ~3U; place < first + count; place += 4) {
      const Words4 places = Words4{0, 1, 2, 3} + place;
      const auto misses = Words4((MissesOf(quads_[place / 4], flow) != 0) | (places - first >= count));
      least = Least(least, (places - (kFirstPlace + 1)) | misses);
    }
    least = Least(least, __builtin_shufflevector(least, least, 2, 3, 0, 1));
    return Least(least, __builtin_shufflevector(least, least, 1, 0, 3, 2))[0] + 1;
  }

  int socket_;
  std::vector<std::pair<Key, Span>> ues_;
  size_t filter_count_;
  Filter* filters_ = nullptr;
  std::array<Address, sizeof(Address) * 8 + 1> masks_{};
  rte_hash* table_ = nullptr;
  Quad* quads_ = nullptr;
  bool stops_early_ = false;
  bool uses_vectors_ = false;

  std::array<Key, kMaxBurst> keys_{};
  std::array<const void*, kMaxBurst> key_pointers_{};
  std::array<hash_sig_t, kMaxBurst> hashes_{};
  std::array<void*, kMaxBurst> found_{};
  std::array<uint32_t, kMaxBurst> found_ues_{};
};

// Makes the variant of a peer for the IP version and the direction with which the rules start.
template <template <typename, bool> typename Variant>
std::unique_ptr<harness::Peer> ReadPeer(Words& rules, int socket) {
  const bool is_ipv4 = rules.Next() == 4;
  const bool is_uplink = rules.Next() != 0;
  if (is_ipv4 && is_uplink) return std::make_unique<Variant<Ipv4, true>>(rules, socket);
  if (is_ipv4) return std::make_unique<Variant<Ipv4, false>>(rules, socket);
  if (is_uplink) return std::make_unique<Variant<Ipv6, true>>(rules, socket);
  return std::make_unique<Variant<Ipv6, false>>(rules, socket);
}

}  // namespace hash_and_scan
