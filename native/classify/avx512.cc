// The classifier for AVX-512.
#if defined(__x86_64__)

#include "isa.h"
#include "wide/avx512_lanes.h"
// After the lanes, on which it builds.
#include "wide/entry.h"

namespace sblp {

const Isa kAvx512 = {"avx512", avx512::Match<Avx512Leaf>, avx512::CountPackets};

}  // namespace sblp

#endif
