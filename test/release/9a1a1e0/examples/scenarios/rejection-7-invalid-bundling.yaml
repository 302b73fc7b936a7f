# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 7: the flows may not share a context (TS 29.207 Annex D)"
after: attach.yaml

call: { groups: [[1], [2]] }

steps:
  - note: The AF keeps audio and video apart
  - sip: INVITE
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      m=video 50332 RTP/AVP 98
      b=AS:128
      a=rtpmap:98 H264/90000
  - sip: 200 OK
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      m=video 49172 RTP/AVP 98
      b=AS:128
      a=rtpmap:98 H264/90000
  - activate: both
    bind: [1.1, 1.2, 2.1, 2.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    refused: { cause: 209, policyCode: 7 }
  - expect: [REQ, DEC failure, DRQ]

  - note: Audio alone is granted, and video cannot join it later
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
  - modify: voice
    bind: [1.1, 1.2, 2.1, 2.2]
    refused: { cause: 209, policyCode: 7 }
  - { send: RTP, uplink: passed, downlink: passed }
