// This folder matches and counts packets against the shared table, and this file gives that to JavaScript.
// Read isa.cc next, which picks the vector instructions; then pipeline.h, the stages that any packet can
// take; then wide/pipeline.h, the fast path for many packets at once.
#include <sys/mman.h>

#include "../binding.h"
#include "isa.h"

namespace sblp {
namespace {

// One thread's reader of the table. It trusts the table's contents, and nothing about a packet.
class Classifier : public Napi::ObjectWrap<Classifier> {
 public:
  explicit Classifier(const Napi::CallbackInfo& info) : ObjectWrap(info) {
    const Napi::Object regions = info[0].ToObject();
    const auto keep = [&](const char* name) {
      const Napi::Value region = SharedArgument(regions.Get(name), name);
      kept_.push_back(Napi::Persistent(region.ToObject()));
      return region;
    };
    table_.heap = WordsArgument(keep("heap"), CacheLine::words, "heap").data();
    table_.tunnels = WordsArgument(keep("tunnels"), Tunnel::words, "tunnels").data();
    const std::span<uint32_t> rules = WordsArgument(keep("rules"), RuleWord::reserved, "rules");
    table_.rules = rules.data();
    rule_limit_ = rules.size();
    const size_t counters = Counters::rules + rule_limit_ * Counters::perRule;
    table_.counters =
        ArrayArgument<double>(keep("counters"), napi_float64_array, counters, "counters").data();
    if (table_.heap[Root::teids] == 0) throw Napi::TypeError::New(info.Env(), "heap holds no table");

    const std::string name = info[1].ToString();
    for (const Isa& isa : SupportedIsas()) {
      if (name == isa.name) isa_ = isa;
    }
    if (isa_.match == nullptr)
      throw Napi::RangeError::New(info.Env(), "this processor does not run that instruction set");
  }

  Napi::Value Match(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(),
                             isa_.match(table_, PacketsArguments(info), workspace_, FlagArgument(info[3])));
  }

  void Count(const Napi::CallbackInfo& info) {
    isa_.count(table_, PacketsArguments(info), FlagArgument(info[3]), rule_limit_);
  }

 private:
  Workspace workspace_;
  Table table_{};
  size_t rule_limit_ = 0;
  Isa isa_{};
  std::vector<Napi::ObjectReference> kept_;
};

// Asks for huge pages, which spare a large table most of its TLB misses, and returns the offset of the
// region's first aligned byte. The first two megabytes keep small pages, so that a small table takes little
// memory.
Napi::Value PrepareRegion(const Napi::CallbackInfo& info) {
  constexpr size_t kAlignment = 128;
  constexpr size_t kHugePage = 2 << 20;
  const std::span<uint8_t> region = BytesArgument(info[0], "region");
  const auto address = reinterpret_cast<uintptr_t>(region.data());
  const size_t small_pages = kHugePage + (-address & (kHugePage - 1));
  if (region.size() >= small_pages + kHugePage) {
    madvise(region.data() + small_pages, (region.size() - small_pages) & -kHugePage, MADV_HUGEPAGE);
  }
  return Napi::Number::New(info.Env(), static_cast<double>(-address & (kAlignment - 1)));
}

}  // namespace

void ExportClassifier(Napi::Env env, Napi::Object exports) {
  exports["Classifier"] = Classifier::DefineClass(env, "Classifier",
                                                  {
                                                      Classifier::InstanceMethod<&Classifier::Match>("match"),
                                                      Classifier::InstanceMethod<&Classifier::Count>("count"),
                                                  });
  exports["prepareRegion"] = Napi::Function::New<PrepareRegion>(env);

  Napi::Array isas = Napi::Array::New(env);
  for (const Isa& isa : SupportedIsas()) isas.Set(isas.Length(), isa.name);
  exports["isas"] = isas;
}

}  // namespace sblp
