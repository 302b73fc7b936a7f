# yaml-language-server: $schema=../../schemas/scenario.json
title: Resource reservation (TS 29.208 §5, A.2)
after: originating.yaml

call: { icid: call-1, subscribe: [charging-correlation-exchange] }

steps:
  - note: The UE asks for more than is authorised
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
  - expect: [Create PDP Context Request, REQ, DEC authorisation, Create PDP Context Response accepted]
  - expect: [RPT success charging, RAR charging-correlation-exchange, RAA success]
  # 41 kbit/s and 5% for RTCP, rounded up
  - { check: voice, qos: { trafficClass: conversational, guaranteedRate: 44k } }
  - { send: RTP, uplink: dropped, downlink: dropped }
