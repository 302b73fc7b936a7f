# yaml-language-server: $schema=../../schemas/scenario.json
title: Removal of QoS commit when a media component is removed (TS 29.208 §6.2, A.4.2)
after: video-added.yaml

timers: { mediaRemoval: 300ms }

steps:
  - note: Video is removed
  - sip: INVITE
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      m=video 0 RTP/AVP 98
  - sip: 200 OK
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      m=video 0 RTP/AVP 98
  - expect: [AAR removed, DEC gate, RPT success, AAA success]
  - { send: video, uplink: dropped, downlink: dropped }

  - note: The UE keeps the context, so the PDF revokes it
  - expect: [DEC remove, Delete PDP Context Request, Delete PDP Context Response accepted]
  - expect: [DEC remove, RPT success, DRQ]
  - { check: video, state: ended }
  - { send: RTP, uplink: passed, downlink: passed }
