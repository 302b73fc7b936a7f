// Socket options whose value is an `int`.
#pragma once

#include <sys/socket.h>

namespace sblp {

inline bool SetOption(int descriptor, int level, int name, int value) {
  return setsockopt(descriptor, level, name, &value, sizeof value) == 0;
}

// Gives -1 if the socket has no such option.
inline int GetOption(int descriptor, int level, int name) {
  int value = 0;
  socklen_t length = sizeof value;
  return getsockopt(descriptor, level, name, &value, &length) == 0 ? value : -1;
}

// Without privilege the system's limits apply.
inline void EnlargeBuffers(int descriptor) {
  constexpr int kBufferBytes = 8 << 20;
  if (!SetOption(descriptor, SOL_SOCKET, SO_RCVBUFFORCE, kBufferBytes))
    SetOption(descriptor, SOL_SOCKET, SO_RCVBUF, kBufferBytes);
  if (!SetOption(descriptor, SOL_SOCKET, SO_SNDBUFFORCE, kBufferBytes))
    SetOption(descriptor, SOL_SOCKET, SO_SNDBUF, kBufferBytes);
}

}  // namespace sblp
