#include <fcntl.h>

#include <memory>

#include "../binding.h"
#include "descriptor.h"

namespace sblp {
namespace {

// Calls back from the event loop for as long as a descriptor is readable or has failed.
// It deletes itself once libuv has let go of it, which the end of a worker waits for.
class Watcher {
 public:
  // Returns the function that stops it.
  static Napi::Value Start(const Napi::CallbackInfo& info) {
    const Napi::Env env = info.Env();
    const int descriptor = DescriptorArgument(info[0]);
    if (!info[1].IsFunction()) throw Napi::TypeError::New(env, "the listener is not a function");
    uv_loop_t* loop = nullptr;
    napi_get_uv_event_loop(env, &loop);
    auto owned = std::make_unique<Watcher>(info[1].As<Napi::Function>(), descriptor);
    if (!owned->copy_.is_open()) throw SystemError(env, "fcntl");
    const int status = uv_poll_init(loop, &owned->poll_, owned->copy_.number());
    if (status < 0) throw SystemError(env, "uv_poll_init", -status);

    Watcher* watcher = owned.release();
    watcher->poll_.data = watcher;
    napi_add_async_cleanup_hook(env, OnCleanup, watcher, &watcher->cleanup_);
    if (const int refusal = uv_poll_start(&watcher->poll_, UV_READABLE, OnEvent); refusal < 0) {
      watcher->Close();
      throw SystemError(env, "uv_poll_start", -refusal);
    }
    return Napi::Function::New(env, [watcher, is_open = watcher->is_open_](const Napi::CallbackInfo&) {
      if (*is_open) watcher->Close();
    });
  }

  Watcher(const Napi::Function& listener, int descriptor)
      : env_(listener.Env()),
        listener_(Napi::Persistent(listener)),
        copy_(fcntl(descriptor, F_DUPFD_CLOEXEC, 0)) {}

 private:
  // Uses Node-API's C functions, since the C++ wrappers abort if a worker is terminated during the callback.
  static void OnEvent(uv_poll_t* poll, int status, int /*events*/) {
    auto* watcher = static_cast<Watcher*>(poll->data);
    // libuv stops polling after an error. Polling is restarted, because reading a socket clears its error.
    if (status < 0) uv_poll_start(poll, UV_READABLE, OnEvent);
    const Napi::HandleScope scope(watcher->env_);
    napi_value listener = watcher->listener_.Value();
    if (napi_make_callback(watcher->env_, nullptr, listener, listener, 0, nullptr, nullptr) == napi_ok)
      return;
    napi_value error = nullptr;
    if (napi_get_and_clear_last_exception(watcher->env_, &error) == napi_ok)
      napi_fatal_exception(watcher->env_, error);
  }

  static void OnCleanup(napi_async_cleanup_hook_handle /*hook*/, void* data) {
    auto* watcher = static_cast<Watcher*>(data);
    if (*watcher->is_open_) watcher->Close();
  }

  void Close() {
    *is_open_ = false;
    listener_.Reset();
    uv_close(reinterpret_cast<uv_handle_t*>(&poll_), [](uv_handle_t* handle) {
      const std::unique_ptr<Watcher> watcher(static_cast<Watcher*>(handle->data));
      napi_remove_async_cleanup_hook(watcher->cleanup_);
    });
  }

  Napi::Env env_;
  Napi::FunctionReference listener_;
  uv_poll_t poll_{};
  napi_async_cleanup_hook_handle cleanup_ = nullptr;
  std::shared_ptr<bool> is_open_ = std::make_shared<bool>(true);
  // A duplicate of the descriptor, because libuv aborts if one is closed while it is being polled.
  Descriptor copy_;
};

}  // namespace

void ExportWatcher(Napi::Env env, Napi::Object exports) {
  exports["watch"] = Napi::Function::New<Watcher::Start>(env);
}

}  // namespace sblp
