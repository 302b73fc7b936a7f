# yaml-language-server: $schema=../../schemas/scenario.json
title: Early media in one direction (TS 29.208 §6.1)
after: reservation.yaml

steps:
  - note: A ringing tone from the network
  - { sip: 180 Ringing, earlyMedia: [downlink] }
  - expect: [AAR enabled-downlink, DEC gate, RPT success, AAA success]
  - { send: RTP, uplink: dropped, downlink: passed }
  - sip: 200 OK
  - { send: RTP, uplink: passed, downlink: passed }
