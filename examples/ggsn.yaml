# yaml-language-server: $schema=../schemas/ggsn.json
# sudo sblp-gate ggsn --config examples/ggsn.yaml
# Every key is optional but an APN's name. schemas/ggsn.json describes them all.

gn: 127.0.0.1 # GTP-C and GTP-U; SGSNs must be able to reach it
workers: 1
log: info
burst: 500ms # how much of its rate each token bucket holds
# stateDir: /var/lib/sblp-gate   # keeps the restart counter; paths are relative to this file
# policy: policy.yaml            # static contexts

# admin:                    # the API, /metrics and a page; see docs/operations.md
#   listen: 127.0.0.1:8080
#   tokenFile: admin.token  # needed off loopback

gtp:
  t3Response: 3s
  n3Requests: 5
  echoInterval: 60s

go:
  pdfs: # tokens may name these and no others
    - { fqdn: pdf.lab.test, address: 127.0.0.1 }
  decisionTimeout: 5s
  cacheLifetime: 5min # how long gates stay as they are while the PDF is away

apns:
  - name: internet # "*" would take every APN that has no entry of its own
    tun: gi0
    go: false
    pools: [10.45.0.0/16, "2001:db8:45::/48"] # the TUN gets the first host address of each
    static:
      - { address: 10.45.255.10, imsi: "001010000000001" } # this subscriber always gets it
      - { address: 10.47.0.0/24 } # an SGSN may ask for any of these
    dns: [192.0.2.53, 192.0.2.54, "2001:db8::53"]
    mtu: 1400 # leaves room for the tunnel on a link of 1,500 octets
    maximumRate: { uplink: 50 Mbit/s, downlink: 100 Mbit/s }

  - name: ims
    tun: ims0
    pools: ["2001:db8:46::/48"]
    pcscf: ["2001:db8::5060"]
    dns: ["2001:db8::53"]
    filters: # only SIP, DNS and what a gate opens; "in" is uplink
      - permit in ip from assigned to 2001:db8::5060
      - permit out ip from 2001:db8::5060 to assigned
      - permit in udp from assigned to 2001:db8::53 53
      - permit out udp from 2001:db8::53 53 to assigned
    dscp: { conversational: EF, interactive1: CS5 }
    localQos: { trafficClass: interactive } # for real-time requests without binding information
