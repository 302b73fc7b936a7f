# yaml-language-server: $schema=../../schemas/scenario.json
title: Video is reserved but declined, and never passes (TS 29.208 A.3.1)
after: commit.yaml

flows:
  - { name: video, ue: 50332, farEnd: 49172, context: video }

steps:
  - note: Video is offered, and its resources are reserved
  - sip: INVITE
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      m=video 50332 RTP/AVP 98
      b=AS:128
      a=rtpmap:98 H264/90000
  - sip: 183 Session Progress
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      m=video 49172 RTP/AVP 98
      b=AS:128
      a=rtpmap:98 H264/90000
  - activate: video
    bind: [2.1, 2.2]
    qos: { trafficClass: conversational, maximumRate: 128k, guaranteedRate: 128k }
  - { send: video, uplink: dropped, downlink: dropped }
  - { send: RTP, uplink: passed, downlink: passed }

  - note: The other user declines, and the call goes on
  - sip: 603 Decline
  - expect: [AAR removed, AAA success]
  - { send: video, uplink: dropped, downlink: dropped }
  - { send: RTP, uplink: passed, downlink: passed }
