# yaml-language-server: $schema=../../schemas/scenario.json
title: Two early dialogues, of which the second is answered (TS 29.209 Annex A.1)
after: reservation.yaml

flows:
  - { name: fork, ue: 50330, farEnd: 49270, context: voice }

steps:
  - note: A second device answers, and early media may go to both
  - sip: 183 Session Progress
    dialogue: second
    answer: |
      m=audio 49270 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - expect: [AAR several-dialogues, DEC authorisation, RPT success, AAA success]
  - { sip: 180 Ringing, earlyMedia: [uplink, downlink] }
  - { send: [RTP, fork], uplink: passed }

  - note: The second device takes the call
  - { sip: 200 OK, dialogue: second }
  - never: AAR several-dialogues
  - { send: fork, uplink: passed, downlink: passed }
  - { send: RTP, uplink: dropped }
