// This folder matches and counts packets against the shared table, and this file gives that to JavaScript.
// Read isa.h next, which picks the vector instructions; then pipeline.h, the stages that any packet can
// take; then wide/pipeline.h, the fast path for many packets at once.
#include <sys/mman.h>

#include "reader.h"

namespace sblp {
namespace {

class Classifier : public Napi::ObjectWrap<Classifier> {
 public:
  explicit Classifier(const Napi::CallbackInfo& info) : ObjectWrap(info), reader_(info[0], info[1]) {}

  Napi::Value Match(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), reader_.Match(PacketsArguments(info), FlagArgument(info[3])));
  }

  void Count(const Napi::CallbackInfo& info) { reader_.Count(PacketsArguments(info), FlagArgument(info[3])); }

 private:
  TableReader reader_;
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
