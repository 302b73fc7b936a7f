# yaml-language-server: $schema=../../schemas/scenario.json
# The start of most other scenarios.
title: A context for signalling needs no authorisation

flows:
  - { name: RTP, ue: 50330, farEnd: 49170, context: voice }
  - { name: RTCP, ue: 50331, farEnd: 49171, context: voice }

steps:
  - note: The UE attaches
  - activate: signalling
    tft: permit out udp from any to $ue 5060 # so that it catches no media
  - expect: [Create PDP Context Request, Create PDP Context Response accepted]
  - { never: REQ, within: 10ms }
