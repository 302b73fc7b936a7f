// Converts between a `Remote` and the kernel's socket addresses.
#pragma once

#include <netinet/in.h>

#include "../layout.h"

namespace sblp {

union SocketAddress {
  sockaddr any;
  sockaddr_in ipv4;
  sockaddr_in6 ipv6;
};

// Returns the length of the address.
inline socklen_t ToSocketAddress(const uint32_t* remote, SocketAddress& address) {
  const uint16_t port = htons(remote[Remote::port]);
  if (remote[Remote::family] == 4) {
    address.ipv4 = {AF_INET, port, {htonl(remote[Remote::address])}, {}};
    return sizeof address.ipv4;
  }
  address.ipv6 = {AF_INET6, port, 0, {}, 0};
  for (int word = 0; word < 4; word++)
    address.ipv6.sin6_addr.s6_addr32[word] = htonl(remote[Remote::address + word]);
  return sizeof address.ipv6;
}

inline void ToRemote(const SocketAddress& address, uint32_t* remote) {
  if (address.any.sa_family == AF_INET) {
    remote[Remote::family] = 4;
    remote[Remote::port] = ntohs(address.ipv4.sin_port);
    remote[Remote::address] = ntohl(address.ipv4.sin_addr.s_addr);
    return;
  }
  remote[Remote::family] = 6;
  remote[Remote::port] = ntohs(address.ipv6.sin6_port);
  for (int word = 0; word < 4; word++)
    remote[Remote::address + word] = ntohl(address.ipv6.sin6_addr.s6_addr32[word]);
}

}  // namespace sblp
