// IP and GTP-U through every kernel, on the table that test/fuzz/native-inputs.js wrote to $FUZZ_TABLE.
//
// An input is an octet of flags, the batch's count less one, and packets, each behind an octet of length.
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <span>
#include <string>

#include "kernels.h"
#include "require.h"

namespace sblp {
namespace {

constexpr uint8_t kUplink = 1;
// Mends each G-PDU's length field, so that a packet which has grown or shrunk is still looked into.
constexpr uint8_t kMendLengths = 2;
// As a length, it stands for the rest of the input.
constexpr uint8_t kRest = 255;
constexpr size_t kArenaBytes = 1 << 16;

using Bytes = std::vector<uint8_t>;
using Columns = std::array<uint32_t, size_t{Column::count} * Batch::capacity>;

std::span<const uint32_t> LoadRegion(const char* name) {
  const char* directory = std::getenv("FUZZ_TABLE");
  Require(directory != nullptr, "FUZZ_TABLE is set");
  std::ifstream file(std::string(directory) + "/" + name, std::ios::binary | std::ios::ate);
  Require(file.good(), "there is a file for", name);
  const std::streamsize size = file.tellg();
  void* region = operator new (size, std::align_val_t{Line::bytes});
  file.seekg(0).read(static_cast<char*>(region), size);
  return {static_cast<uint32_t*>(region), size / sizeof(uint32_t)};
}

// AddressSanitizer does not see gathers and masked loads, so a batch ends where memory does.
uint8_t* MapArena() {
  void* pages = mmap(nullptr, 3 * kArenaBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  uint8_t* arena = static_cast<uint8_t*>(pages) + kArenaBytes;
  Require(pages != MAP_FAILED && mprotect(arena, kArenaBytes, PROT_READ | PROT_WRITE) == 0,
          "there is memory");
  return arena;
}

std::vector<Bytes> ReadPackets(std::span<const uint8_t> input, size_t most, bool mends_lengths) {
  std::vector<Bytes> packets;
  while (!input.empty() && packets.size() < most) {
    const size_t length = std::min(input[0] == kRest ? input.size() : input[0], input.size() - 1);
    Bytes& packet = packets.emplace_back(input.data() + 1, input.data() + 1 + length);
    if (mends_lengths && length >= 8) {
      packet[2] = (length - 8) >> 8;
      packet[3] = length - 8;
    }
    input = input.subspan(1 + length);
  }
  return packets;
}

struct Judgement {
  uint32_t verdict;
  uint32_t rule;
  uint32_t header_length;
  uint32_t ip_length;

  bool operator==(const Judgement&) const = default;
};

// All but the verdict of a fragment is left to the TypeScript classifier.
Judgement JudgementOf(const Packets& batch, uint32_t index) {
  if (batch.verdict(index) == Code::deferred) return {Code::deferred, 0, 0, 0};
  return {batch.verdict(index), batch.rule(index), batch.ip_offset(index) - batch.offset(index),
          batch.ip_length(index)};
}

class Rig {
 public:
  void Check(std::vector<Bytes>& packets, uint32_t count, bool is_uplink) {
    std::vector<Judgement> expected;
    std::vector<uint32_t> offsets;
    size_t size = 0;
    for (Bytes& packet : packets) {
      expected.push_back(JudgeAlone(packet, is_uplink));
      offsets.push_back(size);
      size += packet.size();
    }
    const Packets batch = {arena_ + kArenaBytes - size, size, columns_.data(), count};
    for (size_t which = 0; which < packets.size(); which++)
      std::copy(packets[which].begin(), packets[which].end(), batch.data + offsets[which]);

    for (const Kernel& kernel : kernels_) {
      // What a kernel does not write must not be left over from the one before.
      std::memset(columns_.data(), 0xa5, sizeof columns_);
      for (uint32_t index = 0; index < count; index++) {
        batch.offset(index) = offsets[index % packets.size()];
        batch.length(index) = packets[index % packets.size()].size();
      }
      uint32_t fragments = kernel.match(table_, batch, workspace_, is_uplink);
      for (uint32_t index = 0; index < count; index++) {
        Require(JudgementOf(batch, index) == expected[index % packets.size()],
                "a packet is judged as the portable kernel judges it alone, by", kernel.name);
        fragments -= batch.verdict(index) == Code::deferred ? 1 : 0;
      }
      Require(fragments == 0, "every fragment is reported by", kernel.name);
    }
    CountBatch(table_, batch, is_uplink, rules_.size());
  }

 private:
  // The packet has an allocation of its own, so a read on either side of it is caught.
  Judgement JudgeAlone(Bytes& packet, bool is_uplink) {
    const Packets batch = {packet.empty() ? arena_ : packet.data(), packet.size(), columns_.data(), 1};
    batch.offset(0) = 0;
    batch.length(0) = packet.size();
    kernels_.back().match(table_, batch, workspace_, is_uplink);
    const Judgement judgement = JudgementOf(batch, 0);
    Require(batch.Holds(judgement.header_length, judgement.ip_length), "the IP packet lies in what arrived");
    Require(judgement.verdict <= RuleWord::verdictMask && judgement.rule < rules_.size(),
            "the verdict and the rule exist");
    return judgement;
  }

  Workspace workspace_;
  Columns columns_{};
  std::vector<Kernel> kernels_ = AvailableKernels();
  uint8_t* arena_ = MapArena();
  std::span<const uint32_t> rules_ = LoadRegion("rules");
  std::vector<double> counters_ = std::vector<double>(Counters::rules + rules_.size() * Counters::perRule);
  Table table_ = {LoadRegion("heap").data(), LoadRegion("tunnels").data(), rules_.data(), counters_.data()};
};

}  // namespace
}  // namespace sblp

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace sblp;
  static Rig rig;
  if (size < 3 || size > kArenaBytes) return 0;
  const bool is_uplink = (data[0] & kUplink) != 0;
  const uint32_t count = data[1] % Batch::capacity + 1;
  auto packets = ReadPackets({data + 2, size - 2}, count, is_uplink && (data[0] & kMendLengths) != 0);
  rig.Check(packets, count, is_uplink);
  return 0;
}
