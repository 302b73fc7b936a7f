policy: policy.yaml
cases:
  - name: speech arrives
    packet: udp 198.51.100.7:49170 > 10.45.0.2:50330
    police: true
    count: 12
    every: 20ms
    expect: { verdict: forward, context: vidéo 通話, rule: 0 }
  - close: { context: vidéo 通話, gate: 0 }
  - { send: "udp 198.51.100.7:49170 > 10.45.0.2:50330", count: 2 }
  - wait: 60s
  - name: speech does not leave
    packet: udp 10.45.0.2:50330 > 198.51.100.7:49170 teid 4294967295
    police: true
    expect: { reason: no-match }
  - open: { context: vidéo 通話 }
