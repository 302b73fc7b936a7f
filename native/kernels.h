#pragma once

#include <vector>

#include "pipeline.h"

namespace sblp {

using MatchFunction = uint32_t (*)(const Table&, const Packets&, Workspace&, bool is_uplink);

struct Kernel {
  const char* name;
  MatchFunction match;
};

// Those that this processor runs, best first.
std::vector<Kernel> AvailableKernels();

// Counts each packet under its verdict and its rule. A rule of `rule_limit` or more is not counted.
void CountBatch(const Table& table, const Packets& packets, bool is_uplink, size_t rule_limit);

}  // namespace sblp
