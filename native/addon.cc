#include "binding.h"

namespace {

Napi::Object Initialise(Napi::Env env, Napi::Object exports) {
  sblp::ExportClassifier(env, exports);
  sblp::ExportNamespaces(env, exports);
  sblp::ExportNetlink(env, exports);
  sblp::ExportRawReceiver(env, exports);
  sblp::ExportRawSender(env, exports);
  sblp::ExportTrial(env, exports);
  sblp::ExportTun(env, exports);
  sblp::ExportUdp(env, exports);
  sblp::ExportWatcher(env, exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(sblp_gate, Initialise)
