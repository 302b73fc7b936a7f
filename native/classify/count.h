// Counts a judged batch. src/engine/classifiers/count.ts does the same in TypeScript. The loops are
// written so that the compiler can vectorise them for each instruction set.
#pragma once

#include <array>

#include "../layout.h"

namespace sblp {

// Packets and bytes, added in one instruction.
using Count [[gnu::vector_size(16), gnu::aligned(8)]] = double;

// One pass for each verdict that occurs, which is seldom more than three.
inline void CountVerdicts(const Packets& packets, Count* by_verdict) {
  const uint32_t* verdicts = &packets.verdict(0);
  const uint32_t* lengths = &packets.ip_length(0);
  uint32_t present = 0;
  for (uint32_t index = 0; index < packets.count; index++)
    present |= 1U << (verdicts[index] & RuleWord::verdictMask);
  for (; present != 0; present &= present - 1) {
    const uint32_t verdict = __builtin_ctz(present);
    uint32_t count = 0;
    uint64_t bytes = 0;
    for (uint32_t index = 0; index < packets.count; index++) {
      const auto has_it = static_cast<uint32_t>((verdicts[index] & RuleWord::verdictMask) == verdict);
      count += has_it;
      bytes += lengths[index] & -has_it;
    }
    by_verdict[verdict] += Count{static_cast<double>(count), static_cast<double>(bytes)};
  }
}

// Where speculative store bypass is off, as in many virtual machines, a load waits until the addresses of all
// earlier stores are known. So the positions of several counters are loaded before any is added to.
inline void CountRules(const Packets& packets, Count* by_rule, uint32_t rule_limit) {
  constexpr uint32_t kAtOnce = 8;
  const uint32_t* rules = &packets.rule(0);
  const uint32_t* verdicts = &packets.verdict(0);
  const uint32_t* lengths = &packets.ip_length(0);
  const uint32_t count = (packets.count + kAtOnce - 1) & -kAtOnce;
  alignas(CacheLine::bytes) std::array<uint32_t, Batch::capacity> positions;
  alignas(CacheLine::bytes) std::array<double, size_t{Batch::capacity} * 2> amounts;
  for (uint32_t index = 0; index < count; index++) {
    const uint32_t counts =
        -static_cast<uint32_t>(index < packets.count) & -static_cast<uint32_t>(rules[index] < rule_limit);
    const auto is_dropped =
        static_cast<uint32_t>((verdicts[index] & RuleWord::verdictMask) != VerdictCode::forward);
    positions[index] = (rules[index] * 2 + is_dropped) & counts;
    amounts[size_t{index} * 2] = static_cast<int32_t>(counts & 1);
    amounts[size_t{index} * 2 + 1] = static_cast<int32_t>(counts & lengths[index]);
  }
  const auto* additions = reinterpret_cast<const Count*>(amounts.data());
  for (size_t first = 0; first < count; first += kAtOnce) {
    std::array<size_t, kAtOnce> loaded{};
#pragma GCC unroll 8
    for (size_t item = 0; item < kAtOnce; item++) loaded[item] = positions[first + item];
    CompilerBarrier();
#pragma GCC unroll 8
    for (size_t item = 0; item < kAtOnce; item++) by_rule[loaded[item]] += additions[first + item];
  }
}

inline void CountBatch(const Table& table, const Packets& packets, bool is_uplink, uint32_t rule_limit) {
  CountVerdicts(packets, reinterpret_cast<Count*>(table.counters + (is_uplink ? Counters::uplinkTotals : 0)));
  CountRules(packets, reinterpret_cast<Count*>(table.counters + Counters::rules), rule_limit);
}

}  // namespace sblp
