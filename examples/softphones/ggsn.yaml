# yaml-language-server: $schema=../../schemas/ggsn.json
gn: 192.0.2.1
go:
  pdfs: [{ fqdn: localhost, address: 127.0.0.1 }]
apns:
  - name: ims
    tun: gi0
    pools: 10.45.0.0/16
    filters: # SIP with the P-CSCF. Anything else needs an open gate.
      - permit in udp from assigned to 198.51.100.1 5060
      - permit out udp from 198.51.100.1 5060 to assigned
