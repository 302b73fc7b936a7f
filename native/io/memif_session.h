// The server's side of one client's control socket, from Hello to Disconnect.
#pragma once

#include <cerrno>
#include <optional>
#include <string>
#include <string_view>

#include "memif_queue.h"

namespace sblp::memif {

class Session {
 public:
  Session(int socket, Interfaces& interfaces) : connection_(socket), interfaces_(interfaces) {
    Message message{MessageType::kHello, {}};
    message.hello = {kOwnName, kVersion, kVersion, kMaxIndex, kMaxIndex, kMaxIndex, kMaxLog2RingSize};
    Send(message);
  }
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { Detach(); }

  // Handles a message, if one is waiting. Returns why the session is over, or null.
  const char* Serve() {
    Message message{};
    int passed = -1;
    const ssize_t length = Receive(message, passed);
    const bool is_idle = length < 0 && (errno == EAGAIN || errno == EINTR);
    Descriptor file(passed);
    if (const char* fault = connection_.fault) return Refuse(fault);
    if (is_idle) return nullptr;
    if (length <= 0) return "the client has left";
    if (length != sizeof message) return Refuse("a message has the wrong length");
    if (message.type == MessageType::kDisconnect) return "the client has left";
    if (const char* cause = Handle(message, file)) return Refuse(cause);
    Message answer{is_connected_ ? MessageType::kConnected : MessageType::kAck, {}};
    if (is_connected_) answer.interface_name = kOwnName;
    return Send(answer) ? nullptr : "the client takes no messages";
  }

  // Tells the client why the session ends, and returns that.
  const char* Refuse(const char* cause) {
    Detach();
    was_refused_ = true;
    Message message{MessageType::kDisconnect, {}};
    std::string_view(cause).copy(message.disconnect.reason.data(), message.disconnect.reason.size() - 1);
    Send(message);
    return cause;
  }

  const Connection& connection() const { return connection_; }
  std::optional<uint32_t> id() const { return id_; }
  const std::string& client_name() const { return client_name_; }
  bool is_connected() const { return is_connected_; }
  bool was_refused() const { return was_refused_; }

 private:
  static constexpr Name kOwnName{"sblp-gate"};
  // Of regions and of rings. DPDK misuses the queues that a lower limit would deny it.
  static constexpr uint16_t kMaxIndex = 255;

  const char* Handle(const Message& message, Descriptor& file) {
    if (is_connected_ || id_.has_value() == (message.type == MessageType::kInit))
      return "a message is out of order";
    switch (message.type) {
      case MessageType::kInit:
        return OnInit(message.init);
      case MessageType::kAddRegion:
        return OnAddRegion(message.add_region, file);
      case MessageType::kAddRing:
        return OnAddRing(message.add_ring, file);
      case MessageType::kConnect:
        return OnConnect();
      default:
        return "a message is not one that a client sends";
    }
  }

  const char* OnInit(const Init& init) {
    id_ = uint32_t{init.id};
    client_name_.assign(init.name.data(), strnlen(init.name.data(), init.name.size()));
    if (init.version != kVersion) return "the version must be 2.0";
    if (init.id >= interfaces_.size()) return "the id must be 0 for Gi or 1 for Gn";
    interface_ = &interfaces_[init.id];
    return init.mode == kEthernetMode ? nullptr : "the mode must be Ethernet";
  }

  const char* OnAddRegion(const AddRegion& region, const Descriptor& file) {
    if (region.index != connection_.memory.regions().size() || region.index > kMaxIndex)
      return "a region's index is out of order";
    if (connection_.memory.Map(file.number(), region.size)) return nullptr;
    return "a region needs a writable memory file of at least its size";
  }

  const char* OnAddRing(const AddRing& ring, Descriptor& interrupt) {
    const bool is_to_server = (ring.flags & AddRing::kToServer) != 0;
    const size_t rings = is_to_server ? connection_.receivers.size() : connection_.transmitters.size();
    if (ring.index != rings || ring.index > kMaxIndex) return "a ring's index is out of order";
    if (!interrupt.is_open()) return kNeedsEventfd;
    if (ring.private_header_size != 0) return "private headers are not supported";
    const Memory::Access access(connection_.memory);
    RingHeader* header = LocateRing(connection_.memory.regions(), ring);
    if (header == nullptr) return "a ring is too large, lies outside its region or lacks the cookie";
    if (is_to_server) {
      connection_.receivers.emplace_back(header, ring.log2_size, interrupt.Release());
    } else {
      connection_.transmitters.emplace_back(header, ring.log2_size, interrupt.Release());
    }
    return nullptr;
  }

  // Only now is the id taken, so that a client which stalls before this keeps no other out.
  const char* OnConnect() {
    if (connection_.receivers.empty() || connection_.transmitters.empty())
      return "there must be a ring in each direction";
    if (interface_->is_connected) return "another client has this id";
    is_connected_ = interface_->is_connected = true;
    std::deque<Queue>& queues = interface_->queues;
    for (size_t worker = 0; worker < queues.size(); worker++) {
      if (!queues[worker].Attach(connection_, worker, queues.size())) return kNeedsEventfd;
    }
    return nullptr;
  }

  void Detach() {
    if (!is_connected_) return;
    for (Queue& queue : interface_->queues) queue.Detach();
    is_connected_ = interface_->is_connected = false;
  }

  // Gives a message's true length, and the descriptor that came with it.
  ssize_t Receive(Message& message, int& passed) const {
    iovec buffer{&message, sizeof message};
    alignas(cmsghdr) std::array<uint8_t, CMSG_SPACE(sizeof(int))> control{};
    msghdr header{};
    header.msg_iov = &buffer;
    header.msg_iovlen = 1;
    header.msg_control = control.data();
    // Without the padding, where a second descriptor would fit. The kernel closes those that do not.
    header.msg_controllen = CMSG_LEN(sizeof(int));
    const ssize_t length = recvmsg(connection_.socket.number(), &header, MSG_TRUNC | MSG_CMSG_CLOEXEC);
    const cmsghdr* rights = length < 0 ? nullptr : CMSG_FIRSTHDR(&header);
    if (rights != nullptr && rights->cmsg_type == SCM_RIGHTS && rights->cmsg_len == CMSG_LEN(sizeof(int)))
      std::memcpy(&passed, CMSG_DATA(rights), sizeof passed);
    return length;
  }

  bool Send(const Message& message) const {
    return send(connection_.socket.number(), &message, sizeof message, MSG_NOSIGNAL) == sizeof message;
  }

  static constexpr const char* kNeedsEventfd = "a ring needs an eventfd";

  Connection connection_;
  Interfaces& interfaces_;
  Interface* interface_ = nullptr;
  std::optional<uint32_t> id_;
  std::string client_name_;
  bool is_connected_ = false;
  bool was_refused_ = false;
};

}  // namespace sblp::memif
