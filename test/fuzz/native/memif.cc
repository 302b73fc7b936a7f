// The server's ends of memif's rings, against a client that writes anything.
//
// An input is a series of steps, each an octet for its kind, an octet for a slot or count, and a 32-bit
// value. Both rings and every region are allocations of their own, so that the sanitizer sees any access
// beyond one.
#include <vector>

#include "io/memif_rings.h"
#include "require.h"

namespace sblp::memif {
namespace {

using Bytes = std::vector<uint8_t>;

constexpr uint8_t kLog2Size = 3;
constexpr uint32_t kSlots = 1 << kLog2Size;

enum Step { kHead, kFlags, kRegion, kLength, kOffset, kReceive, kSend, kDiscard, kSteps };

struct SharedRing {
  RingHeader header;
  std::array<BufferDescriptor, kSlots> slots;
};

Bytes Pattern(size_t size) {
  Bytes bytes(size);
  for (size_t at = 0; at < size; at++) bytes[at] = at % 251;
  return bytes;
}

std::array<Bytes, 2> memory{Pattern(512), Pattern(70'000)};
const std::array<std::span<uint8_t>, 2> regions{memory[0], memory[1]};
Bytes batch(3 * kMaxFrame);
std::vector<uint32_t> columns(size_t{Column::count} * Batch::capacity);

// What a chain of buffers holds, or nothing if it is not sound.
Bytes Gather(const SharedRing& ring, uint16_t& slot, uint16_t end) {
  Bytes frame;
  bool is_sound = true;
  for (bool has_next = true; has_next;) {
    if (slot == end) return {};
    const BufferDescriptor& buffer = ring.slots[slot++ % kSlots];
    has_next = buffer.flags % 2 == 1;
    is_sound &= buffer.region < 2 && uint64_t{buffer.offset} + buffer.length <= memory[buffer.region].size();
    if (!is_sound) continue;
    const uint8_t* data = memory[buffer.region].data() + buffer.offset;
    frame.insert(frame.end(), data, data + buffer.length);
  }
  return is_sound && frame.size() <= kMaxFrame ? frame : Bytes{};
}

void Receive(ReceiveRing& ring, const SharedRing& shared, uint32_t count) {
  uint16_t slot = shared.header.tail;
  Intake intake{{batch.data(), batch.size(), columns.data(), count}};
  ring.Receive(regions, intake);
  Require(intake.frames + intake.neighbour_frames <= count, "a batch keeps to its count");
  Require(static_cast<uint16_t>(shared.header.tail - slot) <= kSlots, "no slot is read twice");
  uint32_t frames = 0;
  uint32_t neighbour_frames = 0;
  while (slot != shared.header.tail) {
    const Bytes frame = Gather(shared, slot, shared.header.tail);
    const bool is_for_neighbour = Intake::IsForNeighbour(frame.data(), frame.size());
    const uint32_t index = is_for_neighbour ? count - ++neighbour_frames : frames++;
    const uint8_t* copy = batch.data() + intake.packets.offset(index);
    Require(frame == Bytes(copy, copy + intake.packets.length(index)), "a frame is what its buffers hold");
  }
  Require(frames == intake.frames && neighbour_frames == intake.neighbour_frames, "every frame is listed");
}

void Send(TransmitRing& ring, const SharedRing& shared, uint32_t length) {
  uint16_t slot = shared.header.tail;
  const Packets packets{batch.data(), batch.size(), columns.data(), 1};
  packets.ip_offset(0) = 0;
  packets.ip_length(0) = length % 1024;
  const std::array<uint32_t, 1> indices{};
  if (ring.Send(regions, packets, indices, 0) == 0) {
    Require(slot == shared.header.tail, "no part of an unsent frame is passed");
    return;
  }
  // Only the length is compared, since the client's buffers may overlap.
  Require(Gather(shared, slot, shared.header.tail).size() == length % 1024, "a frame is sent whole");
  Require(slot == shared.header.tail, "a frame is one chain");
}

void Write(SharedRing& ring, uint8_t step, uint8_t slot, uint32_t value) {
  BufferDescriptor& buffer = ring.slots[slot % kSlots];
  if (step == kHead) ring.header.head = value;
  if (step == kFlags) buffer.flags = value;
  if (step == kRegion) buffer.region = value;
  if (step == kLength) buffer.length = value;
  if (step == kOffset) buffer.offset = value;
}

}  // namespace
}  // namespace sblp::memif

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace sblp::memif;
  SharedRing inward{};
  SharedRing outward{};
  ReceiveRing receiver(&inward.header, kLog2Size);
  TransmitRing transmitter(&outward.header, kLog2Size);
  for (; size >= 6; data += 6, size -= 6) {
    const uint8_t step = data[0] % kSteps;
    uint32_t value = 0;
    std::memcpy(&value, data + 2, sizeof value);
    for (SharedRing* ring : {&inward, &outward}) Write(*ring, step, data[1], value);
    const uint64_t completed = transmitter.Completed();
    if (step == kReceive) Receive(receiver, inward, data[1]);
    if (step == kSend) Send(transmitter, outward, value);
    if (step == kDiscard) transmitter.Discard();
    Require(transmitter.Completed() >= (step == kDiscard ? transmitter.submitted() : completed) &&
                transmitter.Completed() <= transmitter.submitted(),
            "frames complete once, after they were submitted");
  }
  return 0;
}
