ues:
  - address: [10.45.0.2, "2001:db8:0:1::/64"]
    contexts:
      - name: vidéo 通話
        teid: 4294967295
        peer: { address: 192.0.2.10, teid: 101 }
        rate: { uplink: 64000, downlink: 64000 }
        authorisedRate: { uplink: 64000, downlink: 1500000 }
        dscp: AF41
        gates: [{ filter: permit out udp from any to assigned 50330, status: open }]
        tft: [{ precedence: 10, filter: permit out tcp from any 443 to any }]
