#include "kernels.h"

#include "wide.h"

namespace sblp {
namespace {

// `flatten` compiles a whole copy of the pipeline for each instruction set, and no other code needs one.

[[gnu::flatten]] uint32_t MatchPortable(const Table& table, const Packets& packets, Workspace& workspace,
                                        bool is_uplink) {
  return Pipeline<PortableLeaf, PortableCompact>(table, packets, workspace).Run(is_uplink);
}

#if defined(__x86_64__)
[[gnu::flatten, gnu::target(SBLP_AVX2)]] uint32_t MatchAvx2(const Table& table, const Packets& packets,
                                                            Workspace& workspace, bool is_uplink) {
  return Pipeline<Avx2Leaf, Avx2Compact>(table, packets, workspace).Run(is_uplink);
}

[[gnu::flatten, gnu::target(SBLP_AVX512)]] uint32_t MatchAvx512(const Table& table, const Packets& packets,
                                                                Workspace& workspace, bool is_uplink) {
  return Pipeline<Avx512Leaf, Avx2Compact, Avx512Lanes>(table, packets, workspace).Run(is_uplink);
}
#endif

// Packets and bytes, added in one instruction.
using Count [[gnu::vector_size(16), gnu::aligned(8)]] = double;

}  // namespace

std::vector<Kernel> AvailableKernels() {
  std::vector<Kernel> kernels;
#if defined(__x86_64__)
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
  if (has_avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi")) {
    kernels.push_back({"avx512", MatchAvx512});
  }
  if (has_avx2) kernels.push_back({"avx2", MatchAvx2});
#endif
  kernels.push_back({"portable", MatchPortable});
  return kernels;
}

void CountBatch(const Table& table, const Packets& packets, bool is_uplink, size_t rule_limit) {
  // Totals are first summed as integers, packets above bytes, which need not wait for one another as long.
  constexpr int kPacketShift = 48;
  std::array<uint64_t, RuleWord::verdictMask + 1> totals{};
  auto* by_rule = reinterpret_cast<Count*>(table.counters + Counters::rules);
  for (uint32_t index = 0; index < packets.count; index++) {
    const uint32_t verdict = packets.verdict(index) & RuleWord::verdictMask;
    const uint32_t length = packets.ip_length(index);
    const size_t rule = packets.rule(index);
    totals[verdict] += (uint64_t{1} << kPacketShift) + length;
    if (rule < rule_limit)
      by_rule[rule * 2 + (verdict == Code::forward ? 0 : 1)] += Count{1, static_cast<double>(length)};
  }
  auto* by_verdict = reinterpret_cast<Count*>(table.counters + (is_uplink ? Counters::uplinkTotals : 0));
  for (size_t verdict = 0; verdict < totals.size(); verdict++) {
    const uint64_t bytes = totals[verdict] & ((uint64_t{1} << kPacketShift) - 1);
    by_verdict[verdict] +=
        Count{static_cast<double>(totals[verdict] >> kPacketShift), static_cast<double>(bytes)};
  }
}

}  // namespace sblp
