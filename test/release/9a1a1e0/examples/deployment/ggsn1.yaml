# yaml-language-server: $schema=../../schemas/ggsn.json
gn: 192.0.2.11
admin: { listen: 127.0.0.1:8080 }

go:
  pepId: ggsn1
  pdfs: # every PDF, since the relay may give a session to any
    - { fqdn: pdf1.core.test, address: 192.0.2.21 }
    - { fqdn: pdf2.core.test, address: 192.0.2.22 }

apns:
  - name: ims
    tun: gi0
    pools: [10.1.0.0/16]
