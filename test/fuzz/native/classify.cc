// IP and GTP-U through every isa, on the tables that test/fuzz/native-inputs.js wrote to $FUZZ_TABLE.
// With `kForwards` they go through the forwarding pipeline too, and may be Ethernet frames.
//
// An input is an octet of flags, the batch's count less one, and packets, each behind an octet of length.
#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <fstream>
#include <span>
#include <string>

#include "classify/isa.h"
#include "forward/pipeline.h"
#include "require.h"

namespace sblp {
namespace {

constexpr uint8_t kUplink = 1;
// Mends each G-PDU's length field, so that a packet which has grown or shrunk is still looked into.
constexpr uint8_t kMendLengths = 2;
// The fast path hands on what lies near the end of a batch's memory, and what needs a rare shape of the
// table.
constexpr uint8_t kSlack = 4;
constexpr uint8_t kFastPathTable = 8;
constexpr uint8_t kForwards = 16;
constexpr uint8_t kFrames = 32;
constexpr uint8_t kIpv6Gn = 64;
constexpr uint8_t kTwoGiPorts = 128;
constexpr size_t kSlackBytes = 256;
// As a length, it stands for the rest of the input.
constexpr uint8_t kRest = 255;
constexpr size_t kArenaBytes = 1 << 16;

using Bytes = std::vector<uint8_t>;
using Columns = std::array<uint32_t, size_t{Column::count} * Batch::capacity>;

std::span<const uint32_t> LoadRegion(const std::string& name) {
  const char* directory = std::getenv("FUZZ_TABLE");
  Require(directory != nullptr, "FUZZ_TABLE is set");
  std::ifstream file(std::string(directory) + "/" + name, std::ios::binary | std::ios::ate);
  Require(file.good(), "there is a file for", name.c_str());
  const std::streamsize size = file.tellg();
  void* region = operator new (size, std::align_val_t{CacheLine::bytes});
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
  if (batch.verdict(index) == VerdictCode::deferred) return {VerdictCode::deferred, 0, 0, 0};
  return {batch.verdict(index), batch.rule(index), batch.ip_offset(index) - batch.offset(index),
          batch.ip_length(index)};
}

// Gn has the addresses of test/userplane/forwarder-rig.js. A second Gi port takes the IPv6 UEs.
PipelineSetup SetupFor(uint8_t flags) {
  static const MacAddresses kMacAddresses = {2, 0, 0, 0, 0, 2, 2, 0, 0, 0, 0, 1};
  const MacAddresses* framing = (flags & kFrames) != 0 ? &kMacAddresses : nullptr;
  PipelineSetup setup;
  setup.is_uplink = (flags & kUplink) != 0;
  setup.gn = (flags & kIpv6Gn) != 0 ? GnEndpoint{6, {0x20010db8, 0xffff0000, 0, 1}, setup.is_uplink}
                                    : GnEndpoint{4, {0xc0000201}, false};
  setup.gn_mac_addresses = framing;
  setup.gi.push_back({{{4, {}, {}}}, framing});
  if ((flags & kTwoGiPorts) != 0) setup.gi.push_back({{{6, {}, {}}}, &kMacAddresses});
  return setup;
}

class Rig {
 public:
  explicit Rig(const std::string& table)
      : rules_(LoadRegion(table + "-rules")),
        counters_(Counters::rules + rules_.size() * Counters::perRule),
        table_{LoadRegion(table + "-heap").data(), LoadRegion(table + "-tunnels").data(), rules_.data(),
               counters_.data()} {}

  void Check(std::vector<Bytes>& packets, uint32_t count, bool is_uplink, size_t slack) {
    std::vector<Judgement> expected;
    std::vector<uint32_t> offsets;
    size_t size = 0;
    for (Bytes& packet : packets) {
      expected.push_back(JudgeAlone(packet, is_uplink));
      offsets.push_back(size);
      size += packet.size();
    }
    size += slack;
    const Packets batch = {arena_ + kArenaBytes - size, size, columns_.data(), count};
    std::memset(batch.data, 0x11, size);
    for (size_t which = 0; which < packets.size(); which++)
      std::copy(packets[which].begin(), packets[which].end(), batch.data + offsets[which]);

    std::vector<double> first_counts;
    for (const Isa& isa : isas_) {
      // What a isa does not write must not be left over from the one before.
      std::memset(columns_.data(), 0xa5, sizeof columns_);
      for (uint32_t index = 0; index < count; index++) {
        batch.offset(index) = offsets[index % packets.size()];
        batch.length(index) = packets[index % packets.size()].size();
      }
      uint32_t fragments = isa.match(table_, batch, workspace_, is_uplink);
      for (uint32_t index = 0; index < count; index++) {
        Require(JudgementOf(batch, index) == expected[index % packets.size()],
                "a packet is judged as the portable isa judges it alone, by", isa.name);
        if (batch.verdict(index) != VerdictCode::deferred) continue;
        fragments--;
        batch.verdict(index) = batch.rule(index) = VerdictCode::orphanFragment;
        batch.ip_length(index) = batch.length(index);
      }
      Require(fragments == 0, "every fragment is reported by", isa.name);
      isa.count(table_, batch, is_uplink, rules_.size());
      const std::vector<double> counts = TakeCounts(expected);
      if (first_counts.empty()) first_counts = counts;
      Require(counts == first_counts, "the counts are the same in", isa.name);
    }
  }

  // The packets lie `slack` octets apart. With none, a header that is written finds no room or overwrites the
  // packet before.
  void CheckForwarding(const std::vector<Bytes>& packets, uint8_t flags, size_t slack) {
    PipelineSetup setup = SetupFor(flags);
    Bytes received;
    std::vector<uint32_t> offsets;
    for (const Bytes& packet : packets) {
      if (received.size() + slack + packet.size() > kArenaBytes) break;
      received.resize(received.size() + slack, 0x11);
      offsets.push_back(received.size());
      received.insert(received.end(), packet.begin(), packet.end());
    }
    const Packets batch = {arena_ + kArenaBytes - received.size(), received.size(), columns_.data(),
                           static_cast<uint32_t>(offsets.size())};
    std::vector<uint32_t> remotes(size_t{Remote::words} * Batch::capacity);
    Bytes first_octets;
    std::vector<uint32_t> first_sent;
    for (const Isa& isa : isas_) {
      std::copy(received.begin(), received.end(), batch.data);
      std::memset(columns_.data(), 0xa5, sizeof columns_);
      for (uint32_t index = 0; index < batch.count; index++) {
        batch.offset(index) = offsets[index];
        batch.length(index) = packets[index].size();
      }
      std::vector<uint32_t> send_ends(setup.gi.size());
      uint32_t sent_frames = 0;
      setup.sent_frames = &sent_frames;
      ForwardingPipeline pipeline(setup, remotes.data(), send_ends.data());
      Workspace workspace;
      workspace.frames.gn = setup.gn;
      workspace.frames.Begin(pipeline.TakesFrames(0));
      isa.match(table_, batch, workspace, setup.is_uplink);
      // Long enough for every token bucket to fill again.
      now_ += 10'000;
      pipeline.Forward(table_, rules_.size(), workspace.frames, batch, 0, now_);

      const uint32_t* list = &batch.At(Column::sendList, 0);
      const std::vector<uint32_t> sent(list, list + (setup.is_uplink ? send_ends.back() : send_ends[0]));
      for (const uint32_t index : sent) {
        Require(batch.verdict(index) == VerdictCode::forward &&
                    (rules_[batch.rule(index)] & RuleWord::verdictMask) == VerdictCode::forward,
                "only what passed an open gate is sent by", isa.name);
      }
      const Bytes octets(batch.data, batch.data + batch.size);
      if (&isa == &isas_.front()) {
        first_octets = octets;
        first_sent = sent;
      }
      Require(octets == first_octets && sent == first_sent, "the same is sent by", isa.name);
    }
  }

 private:
  // Reads and clears the totals, and the counters of the rules that were met.
  std::vector<double> TakeCounts(const std::vector<Judgement>& judgements) {
    std::vector<double> counts;
    const auto take = [&](size_t start, size_t length) {
      counts.insert(counts.end(), &counters_[start], &counters_[start] + length);
      std::memset(&counters_[start], 0, length * sizeof(double));
    };
    take(0, Counters::rules);
    for (const Judgement& each : judgements)
      take(Counters::rules + each.rule * Counters::perRule, Counters::perRule);
    return counts;
  }

  // The packet has an allocation of its own, so a read on either side of it is caught.
  Judgement JudgeAlone(Bytes& packet, bool is_uplink) {
    const Packets batch = {packet.empty() ? arena_ : packet.data(), packet.size(), columns_.data(), 1};
    batch.offset(0) = 0;
    batch.length(0) = packet.size();
    isas_.back().match(table_, batch, workspace_, is_uplink);
    const Judgement judgement = JudgementOf(batch, 0);
    Require(batch.Holds(judgement.header_length, judgement.ip_length), "the IP packet lies in what arrived");
    Require(judgement.verdict <= RuleWord::verdictMask && judgement.rule < rules_.size(),
            "the verdict and the rule exist");
    return judgement;
  }

  Workspace workspace_;
  Columns columns_{};
  std::vector<Isa> isas_ = SupportedIsas();
  uint8_t* arena_ = MapArena();
  std::span<const uint32_t> rules_;
  std::vector<double> counters_;
  Table table_;
  double now_ = 0;
};

}  // namespace
}  // namespace sblp

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  using namespace sblp;
  static Rig mixed("mixed");
  static Rig fast("fast");
  if (size < 3 || size > kArenaBytes - kSlackBytes) return 0;
  const bool is_uplink = (data[0] & kUplink) != 0;
  const uint32_t count = data[1] % Batch::capacity + 1;
  auto packets = ReadPackets({data + 2, size - 2}, count, is_uplink && (data[0] & kMendLengths) != 0);
  Rig& rig = (data[0] & kFastPathTable) != 0 ? fast : mixed;
  const size_t slack = (data[0] & kSlack) != 0 ? kSlackBytes : 0;
  if ((data[0] & kForwards) != 0) {
    rig.CheckForwarding(packets, data[0], slack);
  } else {
    rig.Check(packets, count, is_uplink, slack);
  }
  return 0;
}
