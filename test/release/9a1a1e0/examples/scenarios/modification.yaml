# yaml-language-server: $schema=../../schemas/scenario.json
title: Authorisation of a PDP context modification (TS 29.208 §6.5.1, A.7.1)
after: commit.yaml

call: { subscribe: [service-information-request] }

steps:
  - note: Within the authorisation, the GGSN decides alone
  - { modify: voice, qos: { guaranteedRate: 32k } }
  - never: REQ
  - { check: voice, qos: { guaranteedRate: 32k } }

  - note: Above it, the PDF is asked, and asks the AF
  - { modify: voice, qos: { guaranteedRate: 64k } }
  - expect:
      - Update PDP Context Request
      - REQ
      - RAR service-information-request
      - RAA success
      - DEC authorisation
      - Update PDP Context Response accepted
  - expect: [DEC authorisation, RPT success]
  - { check: voice, qos: { guaranteedRate: 44k } }
  - { send: RTP, uplink: passed, downlink: passed }
