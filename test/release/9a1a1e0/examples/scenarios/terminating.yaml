# yaml-language-server: $schema=../../schemas/scenario.json
title: Authorisation at the terminating PDF (TS 29.208 §4.2, A.1.2)
after: attach.yaml

steps:
  - note: The token goes to the UE with the offer
  - sip: INVITE
    from: far-end
    offer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - expect: [AAR disabled, AAA success token]
  - sip: 183 Session Progress
    answer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000

  - note: The bearer, and the 200 OK
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
  - { send: RTP, uplink: dropped, downlink: dropped }
  - sip: 200 OK
  - { send: [RTP, RTCP], uplink: passed, downlink: passed }
