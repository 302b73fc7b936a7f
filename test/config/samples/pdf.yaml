listen: 127.0.0.1
fqdn: pdf.lab.test
log: warn
admin: { listen: "127.0.0.1:8080", tokenFile: admin.token }
go:
  enabled: true
  keepAlive: 60s
  redirect: 127.0.0.2
  ggsns: [{ pepId: ggsn1, address: [127.0.0.0/8], keys: [{ id: 17, secret: Geheimniß }] }]
gq:
  listen: 127.0.0.1
  originHost: pdf.lab.test
  originRealm: lab.test
  peers: [{ host: af.lab.test, address: ["2001:db8::af"], relay: true }]
  rx: false
  tokenLookup: true
  timers: { watchdog: 60s, answer: 60s, retention: 60s, termination: 60s, idle: 60s }
policy:
  sourcePrefix: impose
  defaultQosClass: B
  defaultMediaRate: 64000
  defaultRtcpRate: 3200
  maximumBearerRate: 1500000
  applications:
    - id: vidéo 通話
      qosClass: A
      mediaRate: { uplink: 64000, downlink: 64000 }
      rtcpRate: { uplink: 3200 }
timers: { sessionRelease: 60s, mediaRemoval: 60s, report: 20ms, serviceInformation: 3s, retention: 60s }
limits: { sessions: 1000, flowsPerSession: 64, ggsns: 10, handlesPerGgsn: 1000, bindings: 12 }
