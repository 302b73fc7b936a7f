// The classifier for AVX2.
#if defined(__x86_64__)

#include "isa.h"
#include "wide/avx2_lanes.h"
// After the lanes, on which it builds.
#include "wide/entry.h"

namespace sblp {

const Isa kAvx2 = {"avx2", avx2::Match<Avx2Leaf>, avx2::CountPackets};

}  // namespace sblp

#endif
