# yaml-language-server: $schema=../../schemas/scenario.json
title: Approval of QoS commit (TS 29.208 §6.1, A.3.1)
after: reservation.yaml

steps:
  - note: The 200 OK opens the gates
  - sip: 200 OK
  - expect: [AAR enabled, DEC gate, RPT success, AAA success]
  - { send: [RTP, RTCP], uplink: passed, downlink: passed }
