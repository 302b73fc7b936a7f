#pragma once

#include <vector>

#include "workspace.h"

namespace sblp {

using MatchFunction = uint32_t (*)(const Table&, const Packets&, Workspace&, bool is_uplink);
// Counts each packet under its verdict and its rule. A rule of `rule_limit` or more is not counted.
using CountFunction = void (*)(const Table&, const Packets&, bool is_uplink, uint32_t rule_limit);

struct Kernel {
  const char* name;
  MatchFunction match;
  CountFunction count;
};

// Those that this processor runs, best first.
std::vector<Kernel> AvailableKernels();

}  // namespace sblp
