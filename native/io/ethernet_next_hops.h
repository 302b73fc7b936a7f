// One worker's cache of next hops. An entry covers a whole prefix whose addresses are all routed alike, so
// the destinations behind a gateway take few entries, however many they are.
#pragma once

#include <algorithm>
#include <vector>

#include "../forward/headers.h"

namespace sblp {

// An IPv6 address as two numbers, the high one first. An IPv4 address takes the highest 32 bits.
using AddressKey = std::pair<uint64_t, uint64_t>;

inline AddressKey ReadAddressKey(const uint8_t* address, bool is_ipv4) {
  if (is_ipv4) return {uint64_t{Read32(address)} << 32, 0};
  return {be64toh(ReadUnaligned<uint64_t>(address)), be64toh(ReadUnaligned<uint64_t>(address + 8))};
}

struct NextHops {
  AddressKey first;
  AddressKey last;
  double expiry = 0;
  uint32_t mtu = 0;
  // Whether the sender is told when there is no path.
  bool is_rejected = false;
  // One for each unit of a path's weight.
  std::vector<MacAddresses> paths;

  bool Covers(const AddressKey& address) const { return first <= address && address <= last; }

  // Chooses by the addresses alone, as Linux does by default, so that a flow and its fragments keep one path.
  const MacAddresses& PathFor(const AddressKey& source, const AddressKey& destination) const {
    if (paths.size() == 1) return paths[0];
    uint64_t hash = 0;
    for (const uint64_t part : {source.first, source.second, destination.first, destination.second})
      hash = std::rotl((hash ^ part) * 0x9e3779b97f4a7c15, 32);
    return paths[uint64_t{static_cast<uint32_t>(hash)} * paths.size() >> 32];
  }
};

// For one address family.
class NextHopCache {
 public:
  const NextHops* Find(const AddressKey& destination, double now) {
    if (recent_ >= entries_.size() || !entries_[recent_].Covers(destination)) {
      recent_ = std::ranges::lower_bound(entries_, destination, {}, &NextHops::last) - entries_.begin();
      if (recent_ == entries_.size() || !entries_[recent_].Covers(destination)) return nullptr;
    }
    return now < entries_[recent_].expiry ? &entries_[recent_] : nullptr;
  }

  // Replaces the entries that it overlaps.
  void Insert(NextHops entry) {
    if (entries_.size() == kMaxEntries) Clear();
    const auto first = std::ranges::lower_bound(entries_, entry.first, {}, &NextHops::last);
    const auto end = std::ranges::upper_bound(entries_, entry.last, {}, &NextHops::first);
    if (end - first == 1) {
      *first = std::move(entry);
    } else {
      entries_.insert(entries_.erase(first, end), std::move(entry));
    }
  }

  void Clear() { entries_.clear(); }

 private:
  static constexpr size_t kMaxEntries = 8192;

  // Sorted, and without overlaps.
  std::vector<NextHops> entries_;
  size_t recent_ = 0;
};

}  // namespace sblp
