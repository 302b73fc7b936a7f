# yaml-language-server: $schema=../schemas/microtests.json
# What happens to a packet, rule by rule (TS 29.207 §5.1.6, with its gaps filled).
# Run it with: sblp-gate check examples/packet-rules.yaml

ues:
  # A UE with every kind of context. Gates come before TFTs, wherever they stand in the list.
  - address: [10.45.0.2, "2001:db8:0:1::/64", 10.46.0.0/16]
    contexts:
      - { name: internet, teid: 1 }
      - name: bulk
        teid: 2
        tft:
          - { precedence: 20, filter: permit out ip from 203.0.113.0/24 to any }
          - { precedence: 21, filter: permit in tcp from any to any 21 }
      - name: video
        teid: 3
        tft:
          - { precedence: 10, filter: permit out tcp from 203.0.113.0/24 443 to any }
      - name: voice
        teid: 4
        gates:
          - { filter: permit out udp from any to assigned 50330, status: open }
          - { filter: permit out udp from any to assigned 50330-50332, status: closed }
          - { filter: permit in udp from assigned to 198.51.100.7 49170, status: open }
          - { filter: permit in udp from assigned to 198.51.100.7 49170-49172 }
        tft:
          - { precedence: 1, filter: permit out udp from any to any 7000 }
      - name: second-call
        teid: 5
        gates:
          - { filter: permit out udp from any to assigned 50330-50340, status: open }
      - { name: undecided, teid: 6, gates: [] }

  # A UE inside the first one's routed prefix, with no default context and a gate for everything.
  - address: 10.46.1.0/24
    contexts:
      - name: greedy
        teid: 10
        gates:
          - { filter: permit out ip from any to any, status: open }

  # One gate for each thing that a filter can ask. There is no default context.
  - address: [10.45.0.3, "2001:db8:0:3::1"]
    contexts:
      - name: matching
        teid: 20
        gates:
          - { filter: permit out ip from any to any 5000, status: open }
          - { filter: permit out udp from 0.0.0.0/0 to any 5004, status: open }
          - { filter: "permit out udp from ::/0 to any 5006", status: open }
          - { filter: "permit out tcp from any 80,8000-8080 to any", status: open }
          - { filter: permit out esp from any to any spi 0x1234, status: open }
          - { filter: permit out ah from any to any spi 0x1234, status: open }
          - { filter: permit out udp from any to any 5008 tos 0xb8/0xfc, status: open }
          - { filter: permit out udp from any to any 5010 flow-label 0xabcde, status: open }
          - { filter: permit out udp from 198.51.0.7/255.255.0.255 to any 5012, status: open }
          - { filter: permit out ip from 192.0.2.1 0-1023 to any, status: open }

  - address: [10.45.0.4, "2001:db8:0:4::/64"]
    contexts:
      - { name: fragments-default, teid: 30 }
      - name: fragments
        teid: 31
        gates:
          - { filter: permit out udp from 192.0.2.1 to any, status: open }
          - { filter: permit out udp from any to any 5000, status: open }
          - { filter: permit out esp from any to any spi 7, status: open }
          - { filter: permit in udp from any to any 5000, status: open }

  # 80 kbit/s is one packet of 200 octets every 20 ms.
  - address: [10.45.0.5, "2001:db8:0:5::/64"]
    contexts:
      - name: limited
        teid: 40
        rate: { uplink: 80kbps, downlink: 80kbps }
        authorisedRate: { uplink: 8kbps }
        dscp: AF41
      - name: authorised
        teid: 41
        rate: { uplink: 10Mbps }
        authorisedRate: { uplink: 80kbps }
        dscp: EF
        gates:
          - { filter: permit in udp from any to any, status: open }

cases:
  # Downlink 1: the packet must be sound.
  - name: a packet shorter than an IP header is malformed
    packet: udp 198.51.100.7:49170 > 10.45.0.2:50330 truncate 19
    expect: { reason: malformed }
  - name: a packet shorter than its length field is malformed
    packet: udp 198.51.100.7:49170 > 10.45.0.2:50330 length 200 truncate 199
    expect: { reason: malformed }
  - name: IP version 5 is malformed
    packet: hex 5500001c 00000000 40110000 c6336407 0a2d0002 c012c49a 00080000
    expect: { reason: malformed }

  # Downlink 2: the longest prefix finds the UE, and only its filters count.
  - name: an address that no UE has is dropped, though another UE's gate would match
    packet: udp 198.51.100.7:49170 > 10.45.0.99:50330
    expect: { reason: unknown-ue }
  - name: a prefix routed behind a UE belongs to it
    packet: udp 198.51.100.7:49170 > 10.46.2.1:50330
    expect: { verdict: forward, context: voice, rule: 0 }
  - name: the longest prefix wins
    packet: udp 198.51.100.7:49170 > 10.46.1.1:50330
    expect: { verdict: forward, context: greedy }
  - name: a bare IPv6 address stands for its /64
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:3:ffff::9]:5000
    expect: { verdict: forward, context: matching }

  # Downlink 3: gates, in order.
  - name: the first gate that matches decides, in the context activated first
    packet: udp 198.51.100.7:49170 > 10.45.0.2:50330
    expect: { verdict: forward, context: voice, rule: 0 }
  - name: a closed gate does not fall through to a later gate, a TFT or the default context
    packet: udp 203.0.113.5:49170 > 10.45.0.2:50332
    expect: { reason: gate-closed, context: voice, rule: 1 }
  - name: the gates of the next context follow
    packet: udp 198.51.100.7:49170 > 10.45.0.2:50333
    expect: { verdict: forward, context: second-call, rule: 0 }
  - open: { context: voice, gate: 1 }
  - name: a gate that is opened passes, ahead of a TFT that matches too
    packet: udp 203.0.113.5:49170 > 10.45.0.2:50332
    expect: { verdict: forward, context: voice, rule: 1 }
  - close: { context: voice, gate: 1 }
  - name: a gate that is closed again drops
    packet: udp 203.0.113.5:49170 > 10.45.0.2:50332
    expect: { reason: gate-closed, context: voice, rule: 1 }

  # Downlink 4 and 5: TFTs, then the default context.
  - name: the lowest precedence number wins
    packet: tcp 203.0.113.5:443 > 10.45.0.2:40000
    expect: { verdict: forward, context: video, rule: 0 }
  - name: a higher precedence number follows
    packet: tcp 203.0.113.5:80 > 10.45.0.2:40000
    expect: { verdict: forward, context: bulk, rule: 0 }
  - name: the TFT of a context under policy is ignored
    packet: udp 198.51.100.7:9 > 10.45.0.2:7000
    expect: { verdict: forward, context: internet, rule: none }
  - name: uplink filters do not judge the downlink, and the default context takes the rest
    packet: tcp 198.51.100.7:80 > 10.45.0.2:21
    expect: { verdict: forward, context: internet, rule: none }
  - name: with no default context, the rest is dropped
    packet: tcp 198.51.100.7:22 > 10.45.0.3:40000
    expect: { reason: no-match, rule: none }

  # Uplink 1: a sound G-PDU, a known TEID, a sound IP packet.
  - name: a G-PDU whose length field is wrong is malformed
    packet: gtp hex 30ff0020 00000001 4500001c 00000000 40110000 0a2d0002 c6336407 c49ac012 00080000
    expect: { reason: malformed }
  - name: the same G-PDU with the right length passes
    packet: gtp hex 30ff001c 00000001 4500001c 00000000 40110000 0a2d0002 c6336407 c49ac012 00080000
    expect: { verdict: forward, context: internet }
  - name: an unknown TEID is dropped before its payload is read
    packet: hex 00 teid 99
    expect: { reason: unknown-teid }
  - name: a payload that is not IP is malformed
    packet: hex 00 teid 1
    expect: { reason: malformed }

  # Uplink 2: the source must be the UE's.
  - name: another UE's source is spoofed
    packet: udp 10.45.0.3:50330 > 198.51.100.7:49170 teid 1
    expect: { reason: spoofed }
  - name: a source outside the /64 is spoofed
    packet: udp [2001:db8:0:2::1]:9 > [2001:db8:f::7]:9 teid 1
    expect: { reason: spoofed }
  - name: a source in a routed prefix is the UE's
    packet: udp 10.46.2.1:50330 > 198.51.100.7:49170 teid 4
    expect: { verdict: forward, context: voice, rule: 2 }
  - name: a router solicitation from a link-local source goes to the control plane
    packet: icmpv6 fe80::1 > ff02::2 type 133 teid 1
    expect: { verdict: skip }
  - name: so does a neighbour solicitation from the unspecified source
    packet: "icmpv6 :: > ff02::1:ff00:1 type 135 teid 4"
    expect: { verdict: skip }
  - name: anything else from a link-local source is spoofed
    packet: icmpv6 fe80::1 > ff02::2 type 128 teid 1
    expect: { reason: spoofed }

  # Uplink 3 and 4: only a context under policy is filtered, by its own gates.
  - name: a context with a TFT forwards whatever its TFT says
    packet: udp 10.45.0.2:9 > 198.51.100.7:9 teid 2
    expect: { verdict: forward, context: bulk, rule: none }
  - name: the gates of another context do not count
    packet: udp 10.45.0.2:50330 > 198.51.100.7:49171 teid 1
    expect: { verdict: forward, context: internet, rule: none }
  - name: the first uplink gate that matches decides
    packet: udp 10.45.0.2:50330 > 198.51.100.7:49170 teid 4
    expect: { verdict: forward, context: voice, rule: 2 }
  - name: a gate starts closed
    packet: udp 10.45.0.2:50330 > 198.51.100.7:49171 teid 4
    expect: { reason: gate-closed, context: voice, rule: 3 }
  - name: under policy, what no gate matches is dropped
    packet: udp 10.45.0.2:50330 > 198.51.100.8:49170 teid 4
    expect: { reason: no-match, rule: none }
  - name: a context under policy with no gates yet passes nothing
    packet: udp 10.45.0.2:50330 > 198.51.100.7:49170 teid 6
    expect: { reason: no-match }

  # Matching: families.
  - name: any matches IPv4
    packet: udp 198.51.100.7:9 > 10.45.0.3:5000
    expect: { verdict: forward, rule: 0 }
  - name: any matches IPv6
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5000
    expect: { verdict: forward, rule: 0 }
  - name: 0.0.0.0/0 matches IPv4
    packet: udp 198.51.100.7:9 > 10.45.0.3:5004
    expect: { verdict: forward, rule: 1 }
  - name: 0.0.0.0/0 does not match IPv6
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5004
    expect: { reason: no-match }
  - name: "::/0 matches IPv6"
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5006
    expect: { verdict: forward, rule: 2 }
  - name: "::/0 does not match IPv4"
    packet: udp 198.51.100.7:9 > 10.45.0.3:5006
    expect: { reason: no-match }

  # Matching: headers and ports.
  - name: the protocol is the one behind eight extension headers
    packet: >
      udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5006 headers hop-by-hop, destination-options,
      routing, routing, routing, routing, fragment, destination-options
    expect: { verdict: forward, rule: 2 }
  - name: nine extension headers are malformed
    packet: >
      udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5006 headers hop-by-hop, destination-options,
      routing, routing, routing, routing, routing, fragment, destination-options
    expect: { reason: malformed }
  - name: ports are found behind IPv4 options
    packet: udp 198.51.100.7:9 > 10.45.0.3:5000 options 40
    expect: { verdict: forward, rule: 0 }
  - name: TCP has ports
    packet: tcp 198.51.100.7:9 > 10.45.0.3:5000
    expect: { verdict: forward, rule: 0 }
  - name: DCCP has ports
    packet: dccp 198.51.100.7:9 > 10.45.0.3:5000
    expect: { verdict: forward, rule: 0 }
  - name: SCTP has ports
    packet: sctp 198.51.100.7:9 > 10.45.0.3:5000
    expect: { verdict: forward, rule: 0 }
  - name: UDP-Lite has ports
    packet: udplite 198.51.100.7:9 > 10.45.0.3:5000
    expect: { verdict: forward, rule: 0 }
  - name: GRE has no ports, even if its octets read 9 and 5000
    packet: gre 198.51.100.7 > 10.45.0.3 payload 00091388
    expect: { reason: no-match }
  - name: a packet without ports does not have port 0
    packet: icmp 192.0.2.1 > 10.45.0.3 type 0
    expect: { reason: no-match }
  - name: a port range holds its last port
    packet: tcp 198.51.100.7:8080 > 10.45.0.3:9
    expect: { verdict: forward, rule: 3 }
  - name: a port range holds no more
    packet: tcp 198.51.100.7:8081 > 10.45.0.3:9
    expect: { reason: no-match }
  - name: a packet may end just after its ports
    packet: udp 198.51.100.7:9 > 10.45.0.3:5000 shorten 24
    expect: { verdict: forward, rule: 0 }
  - name: a packet that ends before its ports is malformed
    packet: udp 198.51.100.7:9 > 10.45.0.3:5000 shorten 23
    expect: { reason: malformed }
  - name: so is a first fragment that ends before its ports
    packet: udp 198.51.100.7:9 > 10.45.0.3:5000 fragment 1 shorten 20
    expect: { reason: malformed }
  - name: checksums are not checked
    packet: hex 4500001c 00000000 4011dead c6336407 0a2d0003 00091388 0008dead
    expect: { verdict: forward, rule: 0 }
  - name: link padding is ignored
    packet: udp 198.51.100.7:9 > 10.45.0.3:5000 padding 18
    expect: { verdict: forward, rule: 0 }
  - name: link padding is not read as ports
    packet: udp 192.0.2.1:9 > 10.45.0.3:5000 shorten 20 padding 26
    expect: { reason: malformed }

  # Matching: the further components of a TFT.
  - name: the SPI of ESP
    packet: esp 198.51.100.7 > 10.45.0.3 spi 0x1234
    expect: { verdict: forward, rule: 4 }
  - name: the SPI of AH
    packet: ah 2001:db8:f::7 > 2001:db8:0:3::1 spi 0x1234
    expect: { verdict: forward, rule: 5 }
  - name: another SPI does not match
    packet: esp 198.51.100.7 > 10.45.0.3 spi 0x1235
    expect: { reason: no-match }
  - name: TOS bits outside the mask do not count
    packet: udp 198.51.100.7:9 > 10.45.0.3:5008 tos 0xbb
    expect: { verdict: forward, rule: 6 }
  - name: the traffic class is the TOS of IPv6
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5008 tos 0xb8
    expect: { verdict: forward, rule: 6 }
  - name: TOS bits inside the mask count
    packet: udp 198.51.100.7:9 > 10.45.0.3:5008 tos 0xbc
    expect: { reason: no-match }
  - name: the flow label
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5010 flow-label 0xabcde
    expect: { verdict: forward, rule: 7 }
  - name: another flow label does not match
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:3::1]:5010 flow-label 0xabcdf
    expect: { reason: no-match }
  - name: an address mask may have holes
    packet: udp 198.51.100.7:9 > 10.45.0.3:5012
    expect: { verdict: forward, rule: 8 }
  - name: address bits behind the hole count
    packet: udp 198.51.100.8:9 > 10.45.0.3:5012
    expect: { reason: no-match }

  # Fragments that follow their first fragment.
  - name: a first fragment is judged by its ports
    packet: udp 198.51.100.7:9 > 10.45.0.4:5000 length 1500 fragment 1
    expect: { verdict: forward, context: fragments, rule: 1 }
  - name: a later fragment takes the rule of its first
    packet: udp 198.51.100.7 > 10.45.0.4 length 1500 fragment 1 offset 1480
    expect: { verdict: forward, context: fragments, rule: 1 }
  - close: { context: fragments, gate: 1 }
  - name: a later fragment takes the present status of that gate
    packet: udp 198.51.100.7 > 10.45.0.4 length 1500 fragment 1 offset 2960
    expect: { reason: gate-closed, context: fragments, rule: 1 }
  - open: { context: fragments }
  - wait: 14s
  - name: a first fragment is remembered for 15 seconds
    packet: udp 198.51.100.7 > 10.45.0.4 length 1500 fragment 1 offset 4440
    expect: { verdict: forward, context: fragments, rule: 1 }
  - wait: 2s
  - name: and then forgotten
    packet: udp 198.51.100.7 > 10.45.0.4 length 100 fragment 1 offset 5920 last
    expect: { reason: orphan-fragment }
  - name: an IPv6 first fragment goes to the default context
    packet: udp [2001:db8:f::7]:9 > [2001:db8:0:4::1]:9 length 1280 fragment 2
    expect: { verdict: forward, context: fragments-default }
  - name: and its later fragment follows it there
    packet: udp 2001:db8:f::7 > 2001:db8:0:4::1 length 100 fragment 2 offset 1232 last
    expect: { verdict: forward, context: fragments-default }
  - name: an uplink first fragment passes its gate
    packet: udp 10.45.0.4:9 > 198.51.100.7:5000 length 1500 fragment 3 teid 31
    expect: { verdict: forward, context: fragments, rule: 3 }
  - name: and its later fragment follows it through
    packet: udp 10.45.0.4 > 198.51.100.7 length 100 fragment 3 offset 1480 last teid 31
    expect: { verdict: forward, context: fragments, rule: 3 }

  # Fragments whose first fragment was not seen.
  - name: the first filter that fits matches, if it narrows no port
    packet: udp 192.0.2.1 > 10.45.0.4 length 100 fragment 4 offset 1480 last
    expect: { verdict: forward, context: fragments, rule: 0 }
  - name: if it narrows a port the fragment is an orphan, even if its payload reads 9 and 5000
    packet: udp 198.51.100.7 > 10.45.0.4 fragment 5 offset 8 payload 0009138800080000
    expect: { reason: orphan-fragment }
  - name: if it narrows the SPI the fragment is an orphan
    packet: esp 198.51.100.7 > 10.45.0.4 fragment 6 offset 8 payload 0000000700000000
    expect: { reason: orphan-fragment }
  - name: if no filter fits, the default context takes it
    packet: tcp 198.51.100.7 > 10.45.0.4 length 100 fragment 7 offset 1480 last
    expect: { verdict: forward, context: fragments-default }

  # After the verdict: rates.
  - name: a flow at the maximum bit rate passes, counted in IP octets; the authorised rate needs policy
    packet: udp 10.45.0.5:9 > 198.51.100.7:9 length 200 teid 40
    police: true
    count: 1000
    every: 20ms
    expect: { verdict: forward, context: limited }
  - send: udp 10.45.0.5:9 > 198.51.100.7:9 length 200 teid 40
    count: 100
  - name: after a burst, the context is over its rate
    packet: udp 10.45.0.5:9 > 198.51.100.7:9 length 200 teid 40
    police: true
    expect: { reason: over-rate, context: limited }
  - name: the other direction has a rate of its own
    packet: udp 198.51.100.7:9 > 10.45.0.5:9 length 200
    police: true
    expect: { verdict: forward, context: limited }
  - send: udp 10.45.0.5:9 > 198.51.100.7:9 length 200 teid 41
    count: 100
  - name: under policy, the authorised data rate holds too
    packet: udp 10.45.0.5:9 > 198.51.100.7:9 length 200 teid 41
    police: true
    expect: { reason: over-rate, context: authorised }

  # After the verdict: marking.
  - wait: 1s
  - name: the context's DSCP replaces the one that the UE chose
    packet: udp 10.45.0.5:9 > 198.51.100.7:9 tos 0xe0 teid 40
    police: true
    expect: { verdict: forward, dscp: AF41 }
  - name: IPv6 is marked too
    packet: udp [2001:db8:0:5::1]:9 > [2001:db8:f::7]:9 teid 41
    police: true
    expect: { verdict: forward, dscp: EF }
