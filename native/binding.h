// Helpers for the functions that JavaScript calls. They throw on a wrong argument, so that the code behind
// them can rely on its input.
#pragma once

#include <napi.h>
#include <uv.h>

#include <array>
#include <cctype>
#include <cerrno>
#include <span>
#include <string>
#include <system_error>
#include <vector>

#include "layout.h"

namespace sblp {

void ExportClassifier(Napi::Env env, Napi::Object exports);
void ExportFrameRouter(Napi::Env env, Napi::Object exports);
void ExportLinkFeatures(Napi::Env env, Napi::Object exports);
void ExportMemif(Napi::Env env, Napi::Object exports);
void ExportNamespaces(Napi::Env env, Napi::Object exports);
void ExportNetlink(Napi::Env env, Napi::Object exports);
void ExportPipeline(Napi::Env env, Napi::Object exports);
void ExportRawReceiver(Napi::Env env, Napi::Object exports);
void ExportRawSender(Napi::Env env, Napi::Object exports);
void ExportTrial(Napi::Env env, Napi::Object exports);
void ExportTun(Napi::Env env, Napi::Object exports);
void ExportUdp(Napi::Env env, Napi::Object exports);
void ExportUdpSteering(Napi::Env env, Napi::Object exports);
void ExportWatcher(Napi::Env env, Napi::Object exports);
void ExportXdp(Napi::Env env, Napi::Object exports);
void ExportXdpProgram(Napi::Env env, Napi::Object exports);

// An error shaped like Node's own, with the name of `errno` in `code`.
inline Napi::Error SystemError(Napi::Env env, const char* call, int number = errno) {
  std::array<char, 64> name{};
  uv_err_name_r(-number, name.data(), name.size());
  // The text comes from the C library, since libuv lacks some, such as the EBADFD of a deleted TUN.
  std::string text = std::generic_category().message(number);
  text[0] = static_cast<char>(std::tolower(text[0]));
  Napi::Error error = Napi::Error::New(env, std::string(call) + ": " + text);
  error.Set("code", name.data());
  error.Set("errno", Napi::Number::New(env, number));
  return error;
}

template <typename Element>
std::span<Element> ArrayArgument(const Napi::Value& value, napi_typedarray_type type, size_t least,
                                 const char* name) {
  napi_typedarray_type actual{};
  size_t length = 0;
  void* data = nullptr;
  const napi_status status =
      napi_get_typedarray_info(value.Env(), value, &actual, &length, &data, nullptr, nullptr);
  if (status != napi_ok || actual != type || length < least) {
    throw Napi::TypeError::New(value.Env(),
                               std::string(name) + " is not a typed array of the right kind and size");
  }
  return {static_cast<Element*>(data), length};
}

inline std::span<uint8_t> BytesArgument(const Napi::Value& value, const char* name) {
  return ArrayArgument<uint8_t>(value, napi_uint8_array, 0, name);
}

inline std::span<uint32_t> WordsArgument(const Napi::Value& value, size_t least, const char* name) {
  return ArrayArgument<uint32_t>(value, napi_int32_array, least, name);
}

// Checks an array that is kept after the call returns. It must be in shared memory, because an ordinary
// ArrayBuffer could be detached and freed meanwhile.
inline Napi::Value SharedArgument(const Napi::Value& value, const char* name) {
  napi_value buffer = nullptr;
  if (napi_get_typedarray_info(value.Env(), value, nullptr, nullptr, nullptr, &buffer, nullptr) != napi_ok ||
      Napi::Value(value.Env(), buffer).IsArrayBuffer()) {
    throw Napi::TypeError::New(value.Env(), std::string(name) + " is not an array in shared memory");
  }
  return value;
}

// Keeps arrays in shared memory alive for as long as native code points into them.
class SharedArrays {
 public:
  Napi::Value Keep(const Napi::Value& object, const char* name) {
    const Napi::Value array = SharedArgument(object.ToObject().Get(name), name);
    references_.push_back(Napi::Persistent(array.ToObject()));
    return array;
  }

 private:
  std::vector<Napi::ObjectReference> references_;
};

inline double NumberArgument(const Napi::Value& value, int32_t most, const char* name) {
  double number = -1;
  napi_get_value_double(value.Env(), value, &number);
  if (number >= 0 && number <= most) return number;
  throw Napi::RangeError::New(value.Env(),
                              std::string(name) + " is not a number from 0 to " + std::to_string(most));
}

inline int32_t IntegerArgument(const Napi::Value& value, int32_t most, const char* name) {
  const double number = NumberArgument(value, most, name);
  const auto integer = static_cast<int32_t>(number);
  if (integer == number) return integer;
  throw Napi::RangeError::New(value.Env(), std::string(name) + " is not a whole number");
}

// In milliseconds. The limit keeps the octets that a token bucket has earned by then within 63 bits.
inline double TimeArgument(const Napi::Value& value, const char* name) {
  constexpr double kLatest = 7e11;
  const double time = value.As<Napi::Number>();
  if (time >= 0 && time <= kLatest) return time;
  throw Napi::RangeError::New(value.Env(), std::string(name) + " is not a time");
}

inline int DescriptorArgument(const Napi::Value& value) {
  return IntegerArgument(value, INT32_MAX, "descriptor");
}

inline bool FlagArgument(const Napi::Value& value) { return value.ToBoolean().Value(); }

// Every call on a batch starts with its `data`, its `columns` and a count.
inline Packets PacketsArguments(const Napi::CallbackInfo& info) {
  const std::span<uint8_t> data = BytesArgument(info[0], "data");
  const std::span<uint32_t> columns =
      WordsArgument(info[1], size_t{Column::count} * Batch::capacity, "columns");
  return {data.data(), data.size(), columns.data(),
          static_cast<uint32_t>(IntegerArgument(info[2], Batch::capacity, "count"))};
}

// The same for a call that receives: each offset must have `room` bytes behind it.
inline Packets SlotsArguments(const Napi::CallbackInfo& info, uint32_t room) {
  const Packets packets = PacketsArguments(info);
  for (uint32_t index = 0; index < packets.count; index++) {
    if (!packets.Holds(packets.offset(index), room))
      throw Napi::RangeError::New(info.Env(), "a slot lies outside data");
  }
  return packets;
}

// A call that sends starts with a batch's `data` and `columns`, and the end and the start of its part of the
// send list.
struct SendArguments {
  explicit SendArguments(const Napi::CallbackInfo& info) : packets(PacketsArguments(info)) {
    const uint32_t first = IntegerArgument(info[3], static_cast<int32_t>(packets.count), "first");
    indices = {&packets.At(Column::sendList, 0) + first, packets.count - first};
    for (const uint32_t index : indices) {
      if (index >= Batch::capacity) throw Napi::RangeError::New(info.Env(), "the send list names no packet");
    }
  }

  Packets packets;
  std::span<const uint32_t> indices;
};

// Repeats a system call that a signal interrupted.
template <typename Call>
auto Uninterrupted(Call call) {
  for (;;) {
    const auto result = call();
    if (result >= 0 || errno != EINTR) return result;
  }
}

}  // namespace sblp
