#pragma once

#include <vector>

#include "workspace.h"

namespace sblp {

// Gives each packet its rule and verdict. Returns how many IP fragments it left to TypeScript.
using MatchFunction = uint32_t (*)(const Table&, const Packets&, Workspace&, bool is_uplink);
// Counts each packet under its verdict and its rule. A rule of `rule_limit` or more is not counted.
using CountFunction = void (*)(const Table&, const Packets&, bool is_uplink, uint32_t rule_limit);

// The classifier as compiled for one instruction set.
struct Isa {
  const char* name;
  MatchFunction match;
  CountFunction count;
};

// The instruction sets that this processor runs, fastest first.
std::vector<Isa> SupportedIsas();

}  // namespace sblp
