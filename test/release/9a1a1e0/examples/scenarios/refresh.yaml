# yaml-language-server: $schema=../../schemas/scenario.json
title: A session refresh changes no gate
after: commit.yaml

steps:
  - note: The same media again
  - sip: UPDATE
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - sip: 200 OK
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - expect: [AAR enabled, AAA success]
  - never: DEC

  - note: No media at all
  - aar: []
  - expect: [AAR no-media, AAA success]
  - never: DEC
  - { send: RTP, uplink: passed, downlink: passed }
