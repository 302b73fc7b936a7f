#pragma once

#include "../binding.h"
#include "isa.h"

namespace sblp {

// One thread's reader of the table. It trusts the table's contents, and nothing about a packet.
class TableReader {
 public:
  // `regions` is an object of shared arrays, and `isa` the name of an instruction set.
  TableReader(const Napi::Value& regions, const Napi::Value& isa) {
    table_.heap = WordsArgument(kept_.Keep(regions, "heap"), CacheLine::words, "heap").data();
    table_.tunnels = WordsArgument(kept_.Keep(regions, "tunnels"), Tunnel::words, "tunnels").data();
    const std::span<uint32_t> rules =
        WordsArgument(kept_.Keep(regions, "rules"), RuleWord::reserved, "rules");
    table_.rules = rules.data();
    rule_limit_ = rules.size();
    const size_t counters = Counters::rules + rules.size() * Counters::perRule;
    table_.counters =
        ArrayArgument<double>(kept_.Keep(regions, "counters"), napi_float64_array, counters, "counters")
            .data();
    if (table_.heap[Root::teids] == 0) throw Napi::TypeError::New(isa.Env(), "heap holds no table");

    const std::string name = isa.ToString();
    for (const Isa& supported : SupportedIsas()) {
      if (name == supported.name) isa_ = supported;
    }
    if (isa_.match == nullptr)
      throw Napi::RangeError::New(isa.Env(), "this processor does not run that instruction set");
  }

  const Table& table() const { return table_; }
  const Isa& isa() const { return isa_; }
  void PrefetchActions() { workspace_.prefetches_actions = true; }
  FrameStripper& frames() { return workspace_.frames; }
  uint32_t rule_limit() const { return rule_limit_; }

  uint32_t Match(const Packets& packets, bool is_uplink) {
    return isa_.match(table_, packets, workspace_, is_uplink);
  }

  void Count(const Packets& packets, bool is_uplink) const {
    isa_.count(table_, packets, is_uplink, rule_limit_);
  }

 private:
  Workspace workspace_;
  Table table_{};
  uint32_t rule_limit_ = 0;
  Isa isa_{};
  SharedArrays kept_;
};

}  // namespace sblp
