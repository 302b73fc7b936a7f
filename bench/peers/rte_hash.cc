// DPDK's rte_hash as a peer of the benchmark: a bulk look-up of the UE, then a scan of its filters.
// Its rules come from bench/src/suite/rte-hash.ts: the IP version, whether they are for the uplink, and the
// numbers of UEs and of filters. Then for each UE its TEID, its address, and its filters behind their number.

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

namespace {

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
class HashAndScan final : public harness::Peer {
 public:
  HashAndScan(Words& input, int socket) : socket_(socket), ues_(input.Next()) {
    const uint32_t total = input.Next();
    filters_ = harness::Allocate<Filter>(total, socket);
    uint32_t next = 0;
    for (auto& [key, span] : ues_) {
      const uint32_t teid = rte_cpu_to_be_32(input.Next());
      key = KeyOf(ReadAddress(input)[0], teid);
      span = {next, input.Next()};
      Require(span.count <= total - next, "reading the filters", E2BIG);
      while (next < span.first + span.count) filters_[next++] = ReadFilter(input);
    }
    for (size_t length = 0; length < masks_.size(); length++) masks_[length] = MaskOf(length);
  }

  void Build() override {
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

  bool Choose(const std::string& algorithm) override {
    stops_early_ = algorithm == "early-exit";
    return stops_early_ || algorithm == "branch-free";
  }

  // Each stage covers the whole burst, so that its cache misses overlap.
  void Classify(const uint8_t** packets, uint32_t* answers, size_t count) override {
    for (size_t index = 0; index < count; index++) {
      keys_[index] = KeyOf(Load<Limb>(packets[index] + kNear), Load<uint32_t>(packets[index] + kTeid));
      hashes_[index] = HashOf(keys_[index]);
      found_[index] = nullptr;
    }
    for (size_t first = 0; first < count; first += RTE_HASH_LOOKUP_BULK_MAX) {
      LookUp(first, std::min<size_t>(count - first, RTE_HASH_LOOKUP_BULK_MAX));
    }
    for (size_t index = 0; index < count; index++) {
      const Span span = Load<Span>(&found_[index]);
      const Flow flow = FlowOf(packets[index]);
      answers[index] = stops_early_ ? ScanToFirstMatch(span, flow) : ScanAll(span, flow);
    }
  }

 private:
  using Limb = typename Ip::Limb;
  using Address = std::array<Limb, Ip::kLimbs>;
  // On the uplink the source is in the key beside the TEID, so that the look-up also refuses a spoofed one.
  using Key = std::array<Limb, kUplink ? 2 : 1>;

  static constexpr size_t kTeid = 4;
  static constexpr size_t kIp = kUplink ? 8 : 0;
  static constexpr size_t kNear = kIp + (kUplink ? Ip::kSource : Ip::kDestination);
  static constexpr size_t kFar = kIp + (kUplink ? Ip::kDestination : Ip::kSource);

  // A UE's filters. It takes the place of the table's pointer, and is empty where that is null.
  struct Span {
    uint32_t first, count;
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
  };
  static_assert(sizeof(Filter) == 16 * Ip::kLimbs && sizeof(Span) == sizeof(void*));

  struct Flow {
    Address far;
    uint16_t source, destination;
    uint8_t protocol;
  };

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
    return {ReadAddress(input), ReadPorts(input), ReadPorts(input), octet(), octet(), octet()};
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

  static Flow FlowOf(const uint8_t* packet) {
    const uint8_t* ports = packet + kIp + Ip::kPorts;
    return {Load<Address>(packet + kFar), rte_be_to_cpu_16(Load<uint16_t>(ports)),
            rte_be_to_cpu_16(Load<uint16_t>(ports + 2)), packet[kIp + Ip::kProtocol]};
  }

  void LookUp(size_t first, size_t count) {
    uint64_t hits = 0;
    rte_hash_lookup_with_hash_bulk_data(table_, &key_pointers_[first], &hashes_[first], count, &hits,
                                        &found_[first]);
    for (size_t index = first; index < first + count; index++) {
      const Filter* filters = filters_ + Load<Span>(&found_[index]).first;
      for (size_t line = 0; line < Ip::kLimbs; line++) {
        rte_prefetch0(filters + line * RTE_CACHE_LINE_SIZE / sizeof(Filter));
      }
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
    for (uint32_t index = span.first; index < span.first + span.count; index++) {
      if (Matches(filters_[index], flow)) return index + 1;
    }
    return 0;
  }

  // Which filter matches is hard to predict, so testing all of them can be cheaper than stopping at the
  // first.
  [[nodiscard]] uint32_t ScanAll(Span span, const Flow& flow) const {
    uint32_t answer = 0;
    for (uint32_t number = span.first + span.count; number > span.first; number--) {
      const uint32_t match_mask = -static_cast<uint32_t>(Matches(filters_[number - 1], flow));
      answer ^= (answer ^ number) & match_mask;
    }
    return answer;
  }

  int socket_;
  std::vector<std::pair<Key, Span>> ues_;
  Filter* filters_ = nullptr;
  std::array<Address, sizeof(Address) * 8 + 1> masks_{};
  rte_hash* table_ = nullptr;
  bool stops_early_ = false;

  std::array<Key, kMaxBurst> keys_{};
  std::array<const void*, kMaxBurst> key_pointers_{};
  std::array<hash_sig_t, kMaxBurst> hashes_{};
  std::array<void*, kMaxBurst> found_{};
};

template <typename Ip>
std::unique_ptr<harness::Peer> ReadDirection(Words& input, int socket) {
  if (input.Next() != 0) return std::make_unique<HashAndScan<Ip, true>>(input, socket);
  return std::make_unique<HashAndScan<Ip, false>>(input, socket);
}

}  // namespace

int main(int count, char** arguments) {
  return harness::Main(count, arguments, [](Words& rules, int socket) {
    return rules.Next() == 4 ? ReadDirection<Ipv4>(rules, socket) : ReadDirection<Ipv6>(rules, socket);
  });
}
