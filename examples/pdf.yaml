# yaml-language-server: $schema=../schemas/pdf.json
# sblp-gate pdf --config examples/pdf.yaml
# Every key is optional but the FQDN. schemas/pdf.json describes them all.

listen: 127.0.0.1 # Go is on port 3288 unless one is given
fqdn: pdf.lab.test # goes into every token; a GGSN must know the PDF by this name
log: info
# admin: { listen: 127.0.0.1:8081 }

go:
  keepAlive: 30s
  ggsns: # these and no others; needed unless the PDF listens on loopback
    - { address: 127.0.0.0/8 }
    # - pepId: ggsn-192.0.2.1
    #   address: 192.0.2.1
    #   certificateName: ggsn1.lab.test
  # tls: { certificate: pdf.pem, key: pdf.key, ca: ca.pem }   # paths are relative to this file

gq:
  listen: 127.0.0.1 # port 3868 unless one is given
  # originRealm: lab.test   # if given, requests for other realms are refused
  # peers:                  # these and no others; needed unless Gq listens on loopback
  #   - { host: pcscf.lab.test, address: 192.0.2.20 }
  #   - { host: relay.lab.test, address: 192.0.2.30, relay: true }
  # tls: { certificate: pdf.pem, key: pdf.key, ca: ca.pem }
  tokenLookup: false # whether the admin interface gives out the tokens of Rx sessions
  timers:
    retention: 5min # the sessions of an AF that is away are kept this long

policy:
  sourcePrefix: impose # IPv6 packets must come from the /64 of the end that sends them
  defaultMediaRate: 128 kbit/s # where the AF gives no bandwidth; enough for G.711 with its headers
  defaultRtcpRate: 6.4 kbit/s
  maximumBearerRate: 16 Mbit/s
  applications: # by AF-Application-Identifier; these override what the AF asks for
    - id: push-to-talk
      qosClass: B
      mediaRate: { uplink: 16 kbit/s, downlink: 16 kbit/s }

timers:
  sessionRelease: 5s # gates close at once; the UE has this long to deactivate its context
  mediaRemoval: 10s # the same, to take removed media off its context
  report: 5s
  retention: 6min # keep it above every GGSN's cacheLifetime plus go.keepAlive

limits:
  sessions: 200000
  flowsPerSession: 64
