# One UE with a context of each kind. docs/policy.md describes every key.
ues:
  - address: [10.45.0.2, "2001:db8:0:1::/64"] # one or a list; a bare IPv6 address means its /64
    contexts:
      # With neither gates nor a TFT, this is the default context. It takes what no filter matches.
      - name: internet
        teid: 1 # the TEID on which its uplink arrives
        peer: { address: 192.0.2.10, teid: 101 } # where its downlink goes; only `ggsn` needs it

      # Gates put a context under policy. The first gate that matches decides.
      - name: voice
        teid: 2
        peer: { address: 192.0.2.10, teid: 102 }
        rate: { uplink: 44kbps, downlink: 44kbps }
        dscp: EF
        gates: # `out` is downlink and `in` is uplink
          - { filter: permit out 17 from any to 10.45.0.2 50330, status: open }
          - { filter: permit in 17 from 10.45.0.2 to 198.51.100.7 49170-49171, status: closed }

      # A TFT draws the downlink packets that no gate matched, lowest precedence first.
      - name: video
        teid: 3
        peer: { address: 192.0.2.10, teid: 103 }
        tft:
          - { precedence: 10, filter: permit out 6 from 203.0.113.0/24 443 to any }
