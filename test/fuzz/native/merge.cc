// The merging of TCP segments, and their cutting up again.
//
// An input has five octets for each packet, which starts as the next segment of one of four flows: `Choice`
// flags with the flow's number, the payload's length, the place and the bits of a change, and a fill.
#include <map>
#include <utility>

#include "io/tcp_merger.h"
#include "require.h"

namespace sblp {
namespace {

using Bytes = std::vector<uint8_t>;

enum Choice : uint8_t { kFlow = 3, kIpv6 = 1, kLong = 4, kChangeLast = 8, kTruncate = 16 };
constexpr size_t kRecipeLength = 5;
constexpr size_t kTcpHeaderWithOptions = 32;

size_t TransportOf(const Bytes& packet) { return packet[0] >> 4 == 4 ? 20 : 40; }

struct Flow {
  // Both numbers soon wrap round.
  uint32_t sequence = -300;
  uint32_t identification = 0xfffe;

  Bytes Next(const uint8_t* recipe) {
    const uint8_t choice = recipe[0];
    const size_t transport = (choice & kIpv6) != 0 ? 40 : 20;
    const size_t payload = recipe[1] * ((choice & kLong) != 0 ? 64 : 1);
    Bytes packet(transport + kTcpHeaderWithOptions);
    packet.resize(packet.size() + payload, recipe[4]);
    if (transport == 20) {
      WritePair(packet.data(), 0x45000000 | packet.size(), identification++ << 16);
      packet[9] = IPPROTO_TCP;
    } else {
      WritePair(packet.data(), 0x60000000, (packet.size() - 40) << 16 | IPPROTO_TCP << 8);
    }
    WritePair(&packet[transport], choice & kFlow, sequence);
    Write16(&packet[transport + 12], kTcpHeaderWithOptions / 4 << 12 | TH_ACK);
    sequence += payload;

    uint8_t& changed = packet[recipe[2] % packet.size()];
    if ((choice & kChangeLast) == 0) changed ^= recipe[3];
    WriteChecksums(packet, transport);
    if ((choice & kChangeLast) != 0) changed ^= recipe[3];
    // A copy, so that reading past the end is reading past an allocation.
    return (choice & kTruncate) != 0 ? Bytes(packet.data(), &changed + 1) : Bytes(packet);
  }

  static void WriteChecksums(Bytes& packet, size_t transport) {
    if (transport == 20) Write16(&packet[10], Checksum(packet.data(), 20));
    const size_t addresses = transport == 20 ? 12 : 8;
    const size_t length = packet.size() - transport;
    Write16(&packet[transport + 16],
            Checksum(&packet[addresses], packet.size() - addresses, IPPROTO_TCP + length));
  }
};

// The addresses and ports of a TCP packet, even of a fragment, or else nothing.
Bytes FlowOf(const Bytes& packet) {
  const size_t transport = TransportOf(packet);
  const bool is_ip = packet[0] == 0x45 || packet[0] >> 4 == 6;
  if (!is_ip || packet.size() < transport + 4 || packet[transport == 20 ? 9 : 6] != IPPROTO_TCP) return {};
  return {packet.data() + (transport == 20 ? 12 : 8), packet.data() + transport + 4};
}

// One's complement has two zeros, and a checksum may be written as either.
Bytes WithPlainZeros(Bytes packet) {
  const size_t transport = TransportOf(packet);
  for (const size_t at : {transport == 20 ? 10 : transport + 16, transport + 16}) {
    if (at + 2 <= packet.size() && Read16(&packet[at]) == 0xffff) Write16(&packet[at], 0);
  }
  return packet;
}

Segmenter SegmenterOf(const iovec& frame) {
  const std::span bytes(static_cast<const uint8_t*>(frame.iov_base), frame.iov_len);
  return {bytes.subspan(sizeof(VirtioNetHeader)), ReadUnaligned<VirtioNetHeader>(bytes.data()), 0};
}

void CheckBatch(TcpMerger& merger, std::span<const Bytes> packets) {
  const std::vector<TcpMerger::Packet> views(packets.begin(), packets.end());
  std::vector<Segmenter> frames;
  std::ranges::transform(merger.Merge(views), std::back_inserter(frames), SegmenterOf);
  std::map<Bytes, uint32_t> latest_frames;
  Bytes slot(65536);
  for (uint32_t index = 0; index < packets.size(); index++) {
    const uint32_t number = merger.FrameOf(index);
    Require(number < frames.size() && !frames[number].is_done(), "no packet is lost");
    const Bytes cut(slot.data(), slot.data() + frames[number].Next(slot.data(), slot.size()));
    Require(WithPlainZeros(cut) == WithPlainZeros(packets[index]), "cutting undoes merging");
    const Bytes flow = FlowOf(cut);
    Require(flow.empty() || std::exchange(latest_frames[flow], number) <= number, "a flow keeps its order");
  }
  Require(std::ranges::all_of(frames, &Segmenter::is_done), "no packet is made up");
}

}  // namespace
}  // namespace sblp

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace sblp;
  std::array<Flow, kFlow + 1> flows;
  std::vector<Bytes> packets;
  for (size_t at = 0; at + kRecipeLength <= size && packets.size() < Batch::capacity; at += kRecipeLength)
    packets.push_back(flows[data[at] & kFlow].Next(data + at));
  // The second batch meets what the first left behind.
  TcpMerger merger;
  CheckBatch(merger, packets);
  CheckBatch(merger, std::span(packets).subspan(packets.size() / 2));
  return 0;
}
