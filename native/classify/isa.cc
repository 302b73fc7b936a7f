#include "isa.h"

#include "count.h"
#include "pipeline.h"
#if defined(__x86_64__)
#include "wide/pipeline.h"
#endif

namespace sblp {
namespace {

// `flatten` compiles a whole copy of the pipeline for each instruction set, and no other code needs one.

template <typename Leaf, typename CompactLeaf>
uint32_t MatchOneByOne(const Table& table, const Packets& packets, Workspace& workspace, bool is_uplink) {
  workspace.Clear();
  workspace.unread.Fill(packets.count);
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
  wide::Pipeline usual(table, packets, workspace);
  if (is_uplink) {
    usual.Run<true>();
  } else {
    usual.Run<false>();
  }
  return Pipeline<Avx512Leaf, Avx2Compact>(table, packets, workspace).Run(is_uplink);
}

[[gnu::flatten, gnu::target(SBLP_AVX512)]] void CountAvx512(const Table& table, const Packets& packets,
                                                            bool is_uplink, uint32_t rule_limit) {
  CountBatch(table, packets, is_uplink, rule_limit);
}
#endif

}  // namespace

std::vector<Kernel> AvailableKernels() {
  std::vector<Kernel> kernels;
#if defined(__x86_64__)
  const bool has_avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2");
  if (has_avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi")) {
    kernels.push_back({"avx512", MatchAvx512, CountAvx512});
  }
  if (has_avx2) kernels.push_back({"avx2", MatchAvx2, CountAvx2});
#endif
  kernels.push_back({"portable", MatchPortable, CountBatch});
  return kernels;
}

}  // namespace sblp
