// Both calls move the calling thread only. Sockets and programs that it then starts stay where they began.
#include <sched.h>

#include "../binding.h"

namespace sblp {
namespace {

void EnterNewNamespace(const Napi::CallbackInfo& info) {
  if (unshare(CLONE_NEWNET) < 0) throw SystemError(info.Env(), "unshare");
}

void EnterNamespace(const Napi::CallbackInfo& info) {
  if (setns(DescriptorArgument(info[0]), CLONE_NEWNET) < 0) throw SystemError(info.Env(), "setns");
}

}  // namespace

void ExportNamespaces(Napi::Env env, Napi::Object exports) {
  exports["enterNewNamespace"] = Napi::Function::New<EnterNewNamespace>(env);
  exports["enterNamespace"] = Napi::Function::New<EnterNamespace>(env);
}

}  // namespace sblp
