# yaml-language-server: $schema=../../schemas/scenario.json
# sblp-gate lab examples/scenarios/voice-call.yaml --pcap call.pcapng --report call.html
# This is the call that `demo` plays. docs/scenarios.md describes the format.
title: A voice call, from the offer to the release

call: { icid: voice-call-1, subscribe: [charging-correlation-exchange] }

flows:
  - { name: RTP, ue: 50330, farEnd: 49170, context: voice }
  - { name: RTCP, ue: 50331, farEnd: 49171, context: voice }

steps:
  - note: The UE attaches
  - activate: signalling
    tft: permit out udp from any to $ue 5060 # so that it catches no media

  - note: Offer and token
  - sip: INVITE
    offer: &offer |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - sip: 183 Session Progress
    answer: &answer |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000

  - note: The bearer
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
  - expect: [REQ, DEC authorisation, RPT success, RAR charging-correlation-exchange, RAA]

  - note: Ringing
  - { send: RTP, count: 25, uplink: dropped, downlink: dropped }
  - { send: RTCP, count: 2, uplink: passed, downlink: passed }

  - note: Answered
  - sip: 200 OK
  - { send: RTP, count: 25, uplink: passed, downlink: passed }
  - { send: RTCP, count: 2, uplink: passed, downlink: passed }

  - note: On hold
  - sip: INVITE
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      a=inactive
  - sip: 200 OK
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      a=inactive
  - { send: RTP, count: 25, uplink: dropped, downlink: dropped }
  - { send: RTCP, count: 2, uplink: passed, downlink: passed }

  - note: Resumed
  - { sip: INVITE, offer: *offer }
  - { sip: 200 OK, answer: *answer }
  - { send: RTP, count: 25, uplink: passed, downlink: passed }
  - { send: RTCP, count: 2, uplink: passed, downlink: passed }

  - note: Released
  - sip: BYE
  - deactivate: voice
  - expect: DRQ
  - { send: RTP, count: 25, uplink: dropped, downlink: dropped }
  - { send: RTCP, count: 2, uplink: dropped, downlink: dropped }
