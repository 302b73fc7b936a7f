// The addon's entry point. classify/ is the packet classifier, io/ moves batches of packets through UDP
// sockets, TUN devices and packet sockets, and loadgen/ is the traffic generator of `bench live`. All three
// use binding.h to check arguments from JavaScript, and layout.h to read the memory that they share with it.

#include "binding.h"

namespace {

Napi::Object Initialise(Napi::Env env, Napi::Object exports) {
  sblp::ExportClassifier(env, exports);
  sblp::ExportFrameRouter(env, exports);
  sblp::ExportLinkFeatures(env, exports);
  sblp::ExportMemif(env, exports);
  sblp::ExportNamespaces(env, exports);
  sblp::ExportNetlink(env, exports);
  sblp::ExportPipeline(env, exports);
  sblp::ExportRawReceiver(env, exports);
  sblp::ExportRawSender(env, exports);
  sblp::ExportTrial(env, exports);
  sblp::ExportTun(env, exports);
  sblp::ExportUdp(env, exports);
  sblp::ExportUdpSteering(env, exports);
  sblp::ExportWatcher(env, exports);
  sblp::ExportXdp(env, exports);
  sblp::ExportXdpProgram(env, exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(sblp_gate, Initialise)
