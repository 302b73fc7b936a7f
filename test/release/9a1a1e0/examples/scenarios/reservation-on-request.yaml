# yaml-language-server: $schema=../../schemas/scenario.json
title: The PDF asks the AF for service information (TS 29.208 §4.2, §5 steps 4 and 5, A.2)
after: attach.yaml

call: { defer: true, subscribe: [establishment-of-bearer] }

steps:
  - note: The AF asks only for the token
  - sip: INVITE
    from: far-end
    offer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - expect: [AAR no-media, AAA success token]
  - sip: 183 Session Progress
    answer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - never: AAR

  - note: The bearer makes the PDF ask
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
  - expect: [REQ, RAR service-information-request, RAA disabled, DEC authorisation, RPT success]
  - expect: [RAR establishment-of-bearer, RAA success]
  - { check: voice, qos: { guaranteedRate: 44k } }
  - sip: 200 OK
  - { send: RTP, uplink: passed, downlink: passed }
