#pragma once

#include <vector>

#include "workspace.h"

// What a function for each instruction set may use.
#define SBLP_AVX2 "avx2,bmi,bmi2,movbe,popcnt"
#define SBLP_AVX512 SBLP_AVX2 ",avx512f,avx512bw,avx512dq,avx512vbmi"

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

extern const Isa kAvx512;
extern const Isa kAvx2;
extern const Isa kPortable;

// The instruction sets that this processor runs, fastest first.
inline std::vector<Isa> SupportedIsas() {
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi2")) {
    const bool has_avx512 = __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vbmi");
    if (has_avx512) return {kAvx512, kAvx2, kPortable};
    return {kAvx2, kPortable};
  }
#endif
  return {kPortable};
}

}  // namespace sblp
