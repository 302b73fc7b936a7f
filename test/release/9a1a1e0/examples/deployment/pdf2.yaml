# yaml-language-server: $schema=../../schemas/pdf.json
fqdn: pdf2.core.test # in its tokens, and its Origin-Host
listen: 192.0.2.22
admin: { listen: 127.0.0.1:8080 }

go:
  ggsns:
    - { pepId: ggsn1, address: 192.0.2.11 }
    - { pepId: ggsn2, address: 192.0.2.12 }

gq:
  listen: "2001:db8::22"
  originRealm: core.test
  peers:
    - { host: relay.transit.test, address: "2001:db8::30", relay: true }
