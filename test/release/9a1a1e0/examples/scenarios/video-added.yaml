# yaml-language-server: $schema=../../schemas/scenario.json
title: Video joins a call, on a context of its own (TS 29.208 §5, §6.1)
after: commit.yaml

flows:
  - { name: video, ue: 50332, farEnd: 49172, context: video }

steps:
  - note: Video is added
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
  - activate: video
    bind: [2.1, 2.2]
    qos: { trafficClass: conversational, maximumRate: 128k, guaranteedRate: 128k }
  - { send: [RTP, video], uplink: passed, downlink: passed }
  - { send: video, context: voice, uplink: dropped }
