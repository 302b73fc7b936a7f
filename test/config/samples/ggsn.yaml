gn: 127.0.0.1
workers: 2
engine: ts
stateDir: état
policy: policy.yaml
log: warn
admin: { listen: "127.0.0.1:8080", tokenFile: admin.token }
gtp: { t3Response: 3s, n3Requests: 12, echoInterval: 60s, anyOrder: true, udpChecksum: false, pathMtu: 1500 }
go:
  pepId: ggsn1
  decisionTimeout: 60s
  modificationTimeout: 60s
  cacheLifetime: 60s
  pdfs:
    - fqdn: pdf.lab.test
      address: 127.0.0.1
      alternatives: ["[::1]:3288"]
      keys: [{ id: 17, secret: Geheimniß, from: "2020-01-31", until: "2090-01-31T12:00:00Z" }]
      tls: {}
apns:
  - name: ims
    pools: [10.45.0.0/16, "2001:db8:45::/48"]
    static: [{ address: 10.45.255.10, imsi: "001010000000001" }]
    udp: { listen: "127.0.0.1:5000", peer: "127.0.0.1:5001" }
    mtu: 1400
    dns: [192.0.2.53]
    pcscf: ["2001:db8::5060"]
    imsSignalling: false
    maximumRate: { uplink: 64000, downlink: 1500000 }
    police: false
    go: true
    localQos: { trafficClass: streaming, maximumRate: { uplink: 64000, downlink: 64000 } }
    dscp:
      {
        conversational: EF,
        streaming: AF41,
        interactive1: CS5,
        interactive2: 18,
        interactive3: 10,
        background: BE,
      }
  - { name: internet, tun: gi0 }
  - { name: "*", raw: eth1 }
