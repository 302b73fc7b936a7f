// The classifier's two entry points for a vector instruction set. `flatten` inlines all stages into them,
// compiled for that set, while the rest of the addon stays portable.
#pragma once

#include "../count.h"
#include "../pipeline.h"
#include "pipeline.h"

namespace sblp::SBLP_LANES {

template <typename LeafComparison>
[[gnu::flatten]] SBLP_WIDE uint32_t Match(const Table& table, const Packets& packets, Workspace& workspace,
                                          bool is_uplink) {
  workspace.Clear();
  FastPath fast_path(table, packets, workspace);
  if (is_uplink) {
    fast_path.Run<true>();
  } else {
    fast_path.Run<false>();
  }
  return Pipeline<LeafComparison, Avx2Compact>(table, packets, workspace).Run(is_uplink);
}

[[gnu::flatten]] SBLP_WIDE void CountPackets(const Table& table, const Packets& packets, bool is_uplink,
                                             uint32_t rule_limit) {
  CountBatch(table, packets, is_uplink, rule_limit);
}

}  // namespace sblp::SBLP_LANES
