#include "isa.h"

#include "count.h"
#include "pipeline.h"
#if defined(__x86_64__)
#include "wide/pipeline.h"
#endif

namespace sblp {
namespace {

// `flatten` inlines a whole copy of the pipeline into each of these functions, compiled for its instruction
// set. The rest of the addon stays portable.

template <typename Leaf, typename CompactLeaf>
uint32_t MatchOneByOne(const Table& table, const Packets& packets, Workspace& workspace, bool is_uplink) {
  workspace.Clear();
  workspace.unparsed.Fill(packets.count);
  return Pipeline<Leaf, CompactLeaf>(table, packets, workspace).Run(is_uplink);
}

[[gnu::flatten]] uint32_t MatchPortable(const Table& table, const Packets& packets, Workspace& workspace,
                                        bool is_uplink) {
  return MatchOneByOne<PortableLeaf, PortableCompact>(table, packets, workspace, is_uplink);
}

#if defined(__x86_64__)
[[gnu::flatten, gnu::target(SBLP_AVX2)]] uint32_t MatchAvx2(const Table& table, const Packets& packets,
                                                            Workspace& workspace, bool is_uplink) {
  return MatchOneByOne<Avx2Leaf, Avx2Compact>(table, packets, workspace, is_uplink);
}

[[gnu::flatten, gnu::target(SBLP_AVX2)]] void CountAvx2(const Table& table, const Packets& packets,
                                                        bool is_uplink, uint32_t rule_limit) {
  CountBatch(table, packets, is_uplink, rule_limit);
}

[[gnu::flatten, gnu::target(SBLP_AVX512)]] uint32_t MatchAvx512(const Table& table, const Packets& packets,
                                                                Workspace& workspace, bool is_uplink) {
  workspace.Clear();
  wide::Pipeline fast_path(table, packets, workspace);
  if (is_uplink) {
    fast_path.Run<true>();
  } else {
    fast_path.Run<false>();
  }
  return Pipeline<Avx512Leaf, Avx2Compact>(table, packets, workspace).Run(is_uplink);
}

[[gnu::flatten, gnu::target(SBLP_AVX512)]] void CountAvx512(const Table& table, const Packets& packets,
                                                            bool is_uplink, uint32_t rule_limit) {
  CountBatch(table, packets, is_uplink, rule_limit);
}
#endif

}  // namespace

std::vector<Isa> SupportedIsas() {
  std::vector<Isa> isas;
#if defined(__x86_64__)
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
  if (has_avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi")) {
    isas.push_back({"avx512", MatchAvx512, CountAvx512});
  }
  if (has_avx2) isas.push_back({"avx2", MatchAvx2, CountAvx2});
#endif
  isas.push_back({"portable", MatchPortable, CountBatch});
  return isas;
}

}  // namespace sblp
