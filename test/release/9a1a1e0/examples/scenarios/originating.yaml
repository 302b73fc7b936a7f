# yaml-language-server: $schema=../../schemas/scenario.json
title: Authorisation at the originating PDF (TS 29.208 §4.1, A.1.1)
after: attach.yaml

steps:
  - note: The token comes with the answer
  - sip: INVITE
    from: ue
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - sip: 183 Session Progress
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
  - expect: [AAR disabled, AAA success token]
