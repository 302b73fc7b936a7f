// This folder takes a batch from port to port: it has the classifier match it, and then polices, marks and
// encapsulates. This file gives that to JavaScript, and pipeline.h has the stages.
#include "../binding.h"

#include <memory>

#include "../classify/reader.h"
#include "pipeline.h"

namespace sblp {
namespace {

using ForwardFunction = uint32_t (*)(ForwardingPipeline&, TableReader&, const Packets&, uint32_t ingress,
                                     double now);

[[gnu::flatten]] uint32_t ForwardPortable(ForwardingPipeline& pipeline, TableReader& reader,
                                          const Packets& packets, uint32_t ingress, double now) {
  return pipeline.Forward(reader.table(), reader.rule_limit(), reader.frames(), packets, ingress, now);
}

#if defined(__x86_64__)
[[gnu::flatten, gnu::target(SBLP_AVX2)]] uint32_t ForwardAvx2(ForwardingPipeline& pipeline,
                                                              TableReader& reader, const Packets& packets,
                                                              uint32_t ingress, double now) {
  return pipeline.Forward(reader.table(), reader.rule_limit(), reader.frames(), packets, ingress, now);
}
#endif

// These stages are mostly scalar, so AVX-512 gains them nothing over AVX2.
ForwardFunction ForwardFor([[maybe_unused]] const Isa& isa) {
#if defined(__x86_64__)
  if (isa.match != kPortable.match) return ForwardAvx2;
#endif
  return ForwardPortable;
}

uint32_t FamilyArgument(const Napi::Object& address) {
  const int32_t family = IntegerArgument(address.Get("family"), 6, "family");
  if (family != 4 && family != 6) throw Napi::RangeError::New(address.Env(), "family is neither 4 nor 6");
  return family;
}

Napi::Array ListArgument(const Napi::Value& value, const char* name) {
  if (!value.IsArray()) throw Napi::TypeError::New(value.Env(), std::string(name) + " is not an array");
  return value.As<Napi::Array>();
}

std::array<uint32_t, 4> AddressWordsArgument(const Napi::Value& value) {
  const Napi::Array list = ListArgument(value, "words");
  std::array<uint32_t, 4> words{};
  for (uint32_t word = 0; word < std::min<size_t>(list.Length(), words.size()); word++)
    words[word] = list.Get(word).ToNumber().Uint32Value();
  return words;
}

// One worker's pipeline for one batch. It holds all its arrays, because looking up a typed array takes as
// long as forwarding a packet.
class BoundPipeline {
 public:
  explicit BoundPipeline(const Napi::CallbackInfo& info)
      : reader_(info[0], info[1]), forward_(ForwardFor(reader_.isa())) {
    const Napi::Value batch = info[2];
    const std::span<uint8_t> data = BytesArgument(kept_.Keep(batch, "data"), "data");
    packets_ = {data.data(), data.size(), Words(batch, "columns", size_t{Column::count} * Batch::capacity),
                0};
    times_ = ArrayArgument<double>(kept_.Keep(batch, "times"), napi_float64_array, Batch::capacity, "times")
                 .data();
    is_uplink_ = FlagArgument(info[4]);
    PipelineSetup setup = SetupArgument(info[3].ToObject());
    reader_.frames().gn = setup.gn;
    reader_.PrefetchActions();
    gi_ports_ = static_cast<int32_t>(setup.gi.size());
    uint32_t* remotes = Words(batch, "remotes", size_t{Remote::words} * Batch::capacity);
    pipeline_ =
        std::make_unique<ForwardingPipeline>(std::move(setup), remotes, Words(batch, "sendEnds", gi_ports_));
  }

  // match(count, ingress, now) gives the number of IP fragments that are left to TypeScript.
  uint32_t Match(const Napi::CallbackInfo& info) {
    const uint32_t count = IntegerArgument(info[0], Batch::capacity, "count");
    const uint32_t ingress = IntegerArgument(info[1], std::max(gi_ports_ - 1, 0), "ingress");
    const double now = TimeArgument(info[2], "now");
    packets_.count = count;
    now_ = now;
    std::fill_n(times_, count, now);
    ingress_ = ingress;
    reader_.frames().Begin(pipeline_->TakesFrames(ingress));
    return reader_.Match(packets_, is_uplink_);
  }

  uint32_t Forward() { return forward_(*pipeline_, reader_, packets_, ingress_, now_); }

  void Count() const { reader_.Count(packets_, is_uplink_); }

 private:
  uint32_t* Words(const Napi::Value& batch, const char* name, size_t least) {
    return WordsArgument(kept_.Keep(batch, name), least, name).data();
  }

  // Takes a `PipelineSetup` of src/userplane/pipeline/pipeline.ts.
  PipelineSetup SetupArgument(const Napi::Object& object) {
    constexpr int32_t kMaxWorkers = 1024;
    PipelineSetup setup;
    setup.is_uplink = is_uplink_;
    const Napi::Object gn = object.Get("gn").ToObject();
    const Napi::Object address = gn.Get("address").ToObject();
    setup.gn = {FamilyArgument(address), AddressWordsArgument(address.Get("words")),
                FlagArgument(gn.Get("allowsZeroChecksum"))};
    setup.gn_mac_addresses = MacAddressesOf(gn);
    const Napi::Array ports = ListArgument(object.Get("gi"), "gi");
    if (ports.Length() == 0 && !is_uplink_)
      throw Napi::RangeError::New(object.Env(), "the downlink needs a Gi port");
    for (uint32_t port = 0; port < ports.Length(); port++)
      setup.gi.push_back(GiPortOf(ports.Get(port).ToObject()));
    setup.sent_frames = Words(object, "sentFrames", 1);
    setup.workers = IntegerArgument(object.Get("workers"), kMaxWorkers, "workers");
    setup.worker = IntegerArgument(object.Get("worker"), static_cast<int32_t>(setup.workers) - 1, "worker");
    return setup;
  }

  GiPort GiPortOf(const Napi::Object& object) {
    GiPort port{{}, MacAddressesOf(object)};
    const Napi::Array prefixes = ListArgument(object.Get("prefixes"), "prefixes");
    for (uint32_t item = 0; item < prefixes.Length(); item++) {
      const Napi::Object prefix = prefixes.Get(item).ToObject();
      port.prefixes.push_back({FamilyArgument(prefix), AddressWordsArgument(prefix.Get("words")),
                               AddressWordsArgument(prefix.Get("mask"))});
    }
    return port;
  }

  const MacAddresses* MacAddressesOf(const Napi::Object& port) {
    constexpr const char* kName = "macAddresses";
    if (port.Get(kName).IsUndefined()) return nullptr;
    return reinterpret_cast<const MacAddresses*>(
        ArrayArgument<uint8_t>(kept_.Keep(port, kName), napi_uint8_array, sizeof(MacAddresses), kName)
            .data());
  }

  TableReader reader_;
  ForwardFunction forward_;
  SharedArrays kept_;
  std::unique_ptr<ForwardingPipeline> pipeline_;
  Packets packets_{};
  double* times_ = nullptr;
  double now_ = 0;
  uint32_t ingress_ = 0;
  int32_t gi_ports_ = 0;
  bool is_uplink_ = false;
};

// bindPipeline(regions, isa, batch, setup, isUplink) gives three functions. Unlike methods, they need not
// look up their object on each call.
Napi::Value BindPipeline(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const auto bound = std::make_shared<BoundPipeline>(info);
  Napi::Object functions = Napi::Object::New(env);
  functions["match"] = Napi::Function::New(env, [bound](const Napi::CallbackInfo& call) {
    return Napi::Value::From(call.Env(), bound->Match(call));
  });
  functions["forward"] = Napi::Function::New(env, [bound](const Napi::CallbackInfo& call) {
    return Napi::Value::From(call.Env(), bound->Forward());
  });
  functions["count"] = Napi::Function::New(env, [bound](const Napi::CallbackInfo&) { bound->Count(); });
  return functions;
}

}  // namespace

void ExportPipeline(Napi::Env env, Napi::Object exports) {
  exports["bindPipeline"] = Napi::Function::New<BindPipeline>(env);
}

}  // namespace sblp
