// The classifier with no vector instructions of our own, which every processor runs.
#include "count.h"
#include "isa.h"
#include "pipeline.h"

namespace sblp {
namespace {

[[gnu::flatten]] uint32_t Match(const Table& table, const Packets& packets, Workspace& workspace,
                                bool is_uplink) {
  workspace.Clear();
  if (workspace.frames.is_on()) workspace.frames.StripAll(packets, is_uplink);
  workspace.unparsed.Fill(packets.count);
  return Pipeline<PortableLeaf, PortableCompact>(table, packets, workspace).Run(is_uplink);
}

}  // namespace

const Isa kPortable = {"portable", Match, CountBatch};

}  // namespace sblp
