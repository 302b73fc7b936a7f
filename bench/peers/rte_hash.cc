// DPDK's rte_hash as a classifier of IP packets and G-PDUs, which it reads at fixed offsets.

#include "hash_and_scan.h"

namespace {

template <typename Ip, bool kUplink>
class HashClassifier final : public harness::Classifier {
 public:
  HashClassifier(harness::Words& rules, int socket) : table_(rules, socket) {}

  void Build() override { table_.Build(); }
  bool Choose(const std::string& algorithm) override { return table_.Choose(algorithm); }

 private:
  static constexpr size_t kTeid = 4;
  static constexpr size_t kIp = kUplink ? 8 : 0;

  // Each stage covers the whole burst, so that its cache misses overlap.
  void Classify(const uint8_t** packets, uint32_t* answers, size_t count) override {
    for (size_t index = 0; index < count; index++) {
      table_.SetKey(index, packets[index] + kIp, hash_and_scan::Load<uint32_t>(packets[index] + kTeid));
    }
    table_.LookUp(count);
    for (size_t index = 0; index < count; index++) {
      const uint8_t* ip = packets[index] + kIp;
      answers[index] = table_.Scan(index, Table::FlowOf(ip, ip + Ip::kPorts));
    }
  }

  using Table = hash_and_scan::Table<Ip, kUplink>;
  Table table_;
};

}  // namespace

int main(int count, char** arguments) {
  return harness::Main(count, arguments, hash_and_scan::ReadPeer<HashClassifier>);
}
