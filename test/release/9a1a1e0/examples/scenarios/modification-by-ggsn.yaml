# yaml-language-server: $schema=../../schemas/scenario.json
title: Less bandwidth is negotiated, and the GGSN lowers the context
after: commit.yaml

timers: { modificationTimeout: 100ms }

steps:
  - note: Both ends go down to 20 kbit/s
  - sip: UPDATE
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:20
      a=rtpmap:97 AMR/8000
  - sip: 200 OK
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:20
      a=rtpmap:97 AMR/8000
  - expect: [AAR, DEC authorisation, RPT success, AAA success]
  - expect: [Update PDP Context Request, Update PDP Context Response accepted]
  - { check: voice, qos: { guaranteedRate: 21k } }
  - { send: RTP, uplink: passed, downlink: passed }
