// The memif server as JavaScript sees it. memif_session.h talks to a client, memif_memory.h maps its files,
// memif_queue.h gives its rings to the workers, and memif_rings.h moves the frames.

#include <sys/un.h>

#include <list>
#include <map>
#include <memory>

#include "../binding.h"
#include "memif_session.h"

namespace sblp {
namespace {

using memif::Interfaces;
using memif::Session;

constexpr int kSocketFlags = SOCK_NONBLOCK | SOCK_CLOEXEC;
constexpr int32_t kMaxWorkers = 1024;
// Beyond this many, the oldest client that has not finished its handshake is sent away.
constexpr size_t kMaxSessions = 16;

// Whether the file is a socket that its process has left behind.
bool IsStale(const sockaddr_un& address) {
  struct stat status {};
  if (lstat(address.sun_path, &status) < 0 || !S_ISSOCK(status.st_mode)) return false;
  const Descriptor probe(socket(AF_UNIX, SOCK_SEQPACKET | kSocketFlags, 0));
  return connect(probe.number(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0 &&
         errno == ECONNREFUSED;
}

// openMemifSocket(path)
Napi::Value OpenSocket(const Napi::CallbackInfo& info) {
  const Napi::Env env = info.Env();
  const std::string path = info[0].IsString() ? info[0].As<Napi::String>().Utf8Value() : "";
  if (!path.starts_with('/') || path.find('\0') != std::string::npos)
    throw Napi::TypeError::New(env, "the path is not an absolute one");
  sockaddr_un address{AF_UNIX, {}};
  if (path.size() >= sizeof address.sun_path) throw SystemError(env, "bind", ENAMETOOLONG);
  path.copy(address.sun_path, path.size());
  if (IsStale(address) && unlink(address.sun_path) < 0) throw SystemError(env, "unlink");
  Descriptor listener(socket(AF_UNIX, SOCK_SEQPACKET | kSocketFlags, 0));
  if (!listener.is_open()) throw SystemError(env, "socket");
  if (bind(listener.number(), reinterpret_cast<const sockaddr*>(&address), sizeof address) < 0)
    throw SystemError(env, "bind");
  if (listen(listener.number(), kMaxSessions) < 0) throw SystemError(env, "listen");
  return Napi::Number::New(env, listener.Release());
}

// Lets a worker find a server's queues by the number of its listening socket.
class Directory {
 public:
  static void Add(int listener, const std::shared_ptr<Interfaces>& interfaces) {
    const std::lock_guard lock(mutex_);
    servers_[listener] = interfaces;
  }

  static std::shared_ptr<Interfaces> Find(int listener) {
    const std::lock_guard lock(mutex_);
    return servers_.contains(listener) ? servers_[listener].lock() : nullptr;
  }

 private:
  static inline std::mutex mutex_;
  static inline std::map<int, std::weak_ptr<Interfaces>> servers_;
};

class MemifServer : public Napi::ObjectWrap<MemifServer> {
 public:
  // new MemifServer(listener, workers)
  explicit MemifServer(const Napi::CallbackInfo& info)
      : ObjectWrap(info), listener_(DescriptorArgument(info[0])) {
    const int32_t workers = IntegerArgument(info[1], kMaxWorkers, "workers");
    for (memif::Interface& interface : *interfaces_) {
      for (int32_t worker = 0; worker < workers; worker++) {
        if (interface.queues.emplace_back().descriptor() < 0) throw SystemError(info.Env(), "epoll_create1");
      }
    }
    // By edge, so that a process which has run out of descriptors does not spin on a waiting client.
    if (!Watch(listener_, EPOLLIN | EPOLLET)) throw SystemError(info.Env(), "epoll_ctl");
    Directory::Add(listener_, interfaces_);
  }

  Napi::Value GetDescriptor(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), sockets_.number());
  }

  // Returns the clients that have come or gone.
  Napi::Value Serve(const Napi::CallbackInfo& info) {
    Napi::Array events = Napi::Array::New(info.Env());
    std::array<epoll_event, kMaxSessions + 1> ready{};
    epoll_wait(sockets_.number(), ready.data(), ready.size(), 0);
    for (auto session = sessions_.begin(); session != sessions_.end();) {
      const bool was_connected = session->is_connected();
      const char* end = session->Serve();
      const bool is_news =
          end == nullptr ? session->is_connected() != was_connected : was_connected || session->was_refused();
      if (is_news) events.Set(events.Length(), Describe(info.Env(), *session, was_connected, end));
      session = end == nullptr ? std::next(session) : sessions_.erase(session);
    }
    Accept();
    return events;
  }

  void Close(const Napi::CallbackInfo& /*info*/) {
    for (Session& session : sessions_) session.Refuse("the GGSN is stopping");
    sessions_.clear();
  }

 private:
  static Napi::Object Describe(Napi::Env env, const Session& session, bool was_connected, const char* end) {
    Napi::Object event = Napi::Object::New(env);
    if (const auto id = session.id()) event["id"] = *id;
    event["client"] = session.client_name();
    event["ringsIn"] = session.connection().receivers.size();
    event["ringsOut"] = session.connection().transmitters.size();
    event["wasConnected"] = was_connected;
    event["wasRefused"] = session.was_refused();
    if (end != nullptr) event["end"] = end;
    return event;
  }

  bool Watch(int socket, uint32_t events) const {
    epoll_event event{events, {}};
    return epoll_ctl(sockets_.number(), EPOLL_CTL_ADD, socket, &event) == 0;
  }

  void Accept() {
    // The backlog holds one more than `listen` was told.
    for (size_t accepted = 0; accepted <= kMaxSessions; accepted++) {
      Descriptor socket(accept4(listener_, nullptr, nullptr, kSocketFlags));
      if (!socket.is_open()) return;
      if (sessions_.size() == kMaxSessions) {
        const auto oldest = std::find_if(sessions_.begin(), sessions_.end(),
                                         [](const Session& session) { return !session.is_connected(); });
        oldest->Refuse("too many clients are connecting");
        sessions_.erase(oldest);
      }
      if (Watch(socket.number(), EPOLLIN)) sessions_.emplace_back(socket.Release(), *interfaces_);
    }
  }

  int listener_;
  Descriptor sockets_{epoll_create1(EPOLL_CLOEXEC)};
  std::shared_ptr<Interfaces> interfaces_ = std::make_shared<Interfaces>();
  std::list<Session> sessions_;
};

class MemifQueue : public Napi::ObjectWrap<MemifQueue> {
 public:
  // new MemifQueue(listener, id, worker)
  explicit MemifQueue(const Napi::CallbackInfo& info)
      : ObjectWrap(info), interfaces_(Directory::Find(DescriptorArgument(info[0]))) {
    if (!interfaces_) throw Napi::RangeError::New(info.Env(), "no memif server has that socket");
    auto& queues = (*interfaces_)[IntegerArgument(info[1], memif::kGnId, "id")].queues;
    queue_ = &queues[IntegerArgument(info[2], static_cast<int32_t>(queues.size()) - 1, "worker")];
  }

  // receive(data, columns, count) returns the frames for the gates, plus 65,536 times those of neighbours.
  Napi::Value Receive(const Napi::CallbackInfo& info) {
    memif::Intake intake{PacketsArguments(info)};
    queue_->Receive(intake);
    return Napi::Number::New(info.Env(), intake.frames | intake.neighbour_frames << 16);
  }

  // send(data, columns, end, first, header)
  void Send(const Napi::CallbackInfo& info) {
    const auto [packets, indices] = SendArguments(info);
    queue_->Send(packets, indices, IntegerArgument(info[4], UINT8_MAX, "header"));
  }

  Napi::Value GetDescriptor(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), queue_->descriptor());
  }
  void Mask(const Napi::CallbackInfo& /*info*/) { queue_->MaskInterrupts(); }
  Napi::Value Unmask(const Napi::CallbackInfo& info) {
    return Napi::Boolean::New(info.Env(), queue_->UnmaskInterrupts());
  }
  Napi::Value Submitted(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), static_cast<double>(queue_->Submitted()));
  }
  Napi::Value Completed(const Napi::CallbackInfo& info) {
    return Napi::Number::New(info.Env(), static_cast<double>(queue_->Completed()));
  }
  void Discard(const Napi::CallbackInfo& /*info*/) { queue_->Discard(); }

 private:
  std::shared_ptr<Interfaces> interfaces_;
  memif::Queue* queue_ = nullptr;
};

}  // namespace

void ExportMemif(Napi::Env env, Napi::Object exports) {
  exports["openMemifSocket"] = Napi::Function::New<OpenSocket>(env);
  exports["MemifServer"] =
      MemifServer::DefineClass(env, "MemifServer",
                               {MemifServer::InstanceMethod<&MemifServer::GetDescriptor>("descriptor"),
                                MemifServer::InstanceMethod<&MemifServer::Serve>("serve"),
                                MemifServer::InstanceMethod<&MemifServer::Close>("close")});
  exports["MemifQueue"] =
      MemifQueue::DefineClass(env, "MemifQueue",
                              {MemifQueue::InstanceMethod<&MemifQueue::GetDescriptor>("descriptor"),
                               MemifQueue::InstanceMethod<&MemifQueue::Receive>("receive"),
                               MemifQueue::InstanceMethod<&MemifQueue::Send>("send"),
                               MemifQueue::InstanceMethod<&MemifQueue::Mask>("maskInterrupts"),
                               MemifQueue::InstanceMethod<&MemifQueue::Unmask>("unmaskInterrupts"),
                               MemifQueue::InstanceMethod<&MemifQueue::Submitted>("submitted"),
                               MemifQueue::InstanceMethod<&MemifQueue::Completed>("completed"),
                               MemifQueue::InstanceMethod<&MemifQueue::Discard>("discard")});
}

}  // namespace sblp
