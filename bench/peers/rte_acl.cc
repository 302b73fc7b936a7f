// DPDK's rte_acl as a peer of the benchmark. Its rules come from bench/src/suite/rte-acl.ts: the fields and
// then the rules, each list behind its length.

#include <rte_acl.h>

#include <map>
#include <memory>

#include "harness.h"

namespace {

using harness::Require;
using harness::Words;

rte_acl_config ReadFields(Words& input) {
  rte_acl_config config{};
  config.num_categories = 1;
  config.num_fields = input.Next();
  Require(config.num_fields <= RTE_ACL_MAX_FIELDS, "reading the fields", E2BIG);
  for (uint32_t index = 0; index < config.num_fields; index++) {
    rte_acl_field_def& field = config.defs[index];
    field.field_index = index;
    field.type = input.Next();
    field.size = input.Next();
    field.input_index = input.Next();
    field.offset = input.Next();
  }
  return config;
}

// The earlier rule wins.
rte_acl_ctx* ReadRules(Words& input, uint32_t fields, int socket) {
  const uint32_t count = input.Next();
  const rte_acl_param parameters = {"rules", socket, static_cast<uint32_t>(RTE_ACL_RULE_SZ(fields)), count};
  rte_acl_ctx* context = rte_acl_create(&parameters);
  // It sets no error number of its own when the heap is full.
  Require(context != nullptr, "creating the context", ENOMEM);
  for (uint32_t index = 0; index < count; index++) {
    RTE_ACL_RULE_DEF(Rule, RTE_ACL_MAX_FIELDS) rule{};
    rule.data.category_mask = 1;
    rule.data.priority = static_cast<int32_t>(count - index);
    rule.data.userdata = index + 1;
    // On a little-endian processor the union's narrower members are the low octets of this one.
    for (uint32_t field = 0; field < fields; field++) {
      rule.field[field].value.u32 = input.Next();
      rule.field[field].mask_range.u32 = input.Next();
    }
    const int status = rte_acl_add_rules(context, reinterpret_cast<const rte_acl_rule*>(&rule), 1);
    Require(status == 0, "adding a rule", -status);
  }
  return context;
}

class Acl final : public harness::Classifier {
 public:
  Acl(Words& input, int socket)
      : config_(ReadFields(input)), context_(ReadRules(input, config_.num_fields, socket)) {}

  void Build() override {
    const int status = rte_acl_build(context_, &config_);
    Require(status == 0, "building the tries", -status);
  }

  bool Choose(const std::string& algorithm) override {
    const std::map<std::string, enum rte_acl_classify_alg> algorithms = {
        {"scalar", RTE_ACL_CLASSIFY_SCALAR},       {"sse", RTE_ACL_CLASSIFY_SSE},
        {"avx2", RTE_ACL_CLASSIFY_AVX2},           {"neon", RTE_ACL_CLASSIFY_NEON},
        {"avx512x16", RTE_ACL_CLASSIFY_AVX512X16}, {"avx512x32", RTE_ACL_CLASSIFY_AVX512X32},
    };
    return rte_acl_set_ctx_classify(context_, algorithms.at(algorithm)) == 0;
  }

  void Classify(const uint8_t** packets, uint32_t* answers, size_t count) override {
    rte_acl_classify(context_, packets, answers, count, 1);
  }

 private:
  rte_acl_config config_;
  rte_acl_ctx* context_;
};

}  // namespace

int main(int count, char** arguments) {
  return harness::Main(count, arguments,
                       [](Words& rules, int socket) { return std::make_unique<Acl>(rules, socket); });
}
