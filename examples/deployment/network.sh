#!/bin/sh
# Makes five hosts, each a network namespace, on one bridge. docs/operations.md says how to run it.
# The namespace in which it runs gets the bridge, and the addresses of the SGSNs, the AF and the far end.
set -eu

if [ "$(ip -oneline link show | wc -l)" -ne 1 ]; then
  echo 'network.sh: run it in a new network namespace, so that no real network is changed' >&2
  exit 2
fi

ip link set lo up
ip link add lan up type bridge
ip address add 192.0.2.41/24 dev lan
ip address add 192.0.2.42/24 dev lan
ip address add 198.51.100.7/32 dev lan

add_host() {
  ip netns add "$1"
  ip link add "$1" master lan up type veth peer name lan netns "$1"
  ip -n "$1" link set lo up
  ip -n "$1" link set lan up
  ip -n "$1" address add "192.0.2.$2/24" dev lan
  ip -n "$1" address add "2001:db8::$2/64" dev lan nodad
}

add_host ggsn1 11
add_host ggsn2 12
add_host pdf1 21
add_host pdf2 22
add_host relay 30

# Each GGSN owns its pool, and the network routes by pool.
for number in 1 2; do
  ip netns exec "ggsn$number" sh -c 'echo 1 >/proc/sys/net/ipv4/ip_forward'
  ip -n "ggsn$number" route add 198.51.100.7 via 192.0.2.41
  ip route add "10.$number.0.0/16" via "192.0.2.1$number"
done
