# yaml-language-server: $schema=../../schemas/scenario.json
title: Removal of QoS commit on hold, and its return (TS 29.208 §6.2, A.4.1)
after: commit.yaml

steps:
  - note: The far end holds the call, and may play music
  - sip: INVITE
    from: far-end
    offer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      a=sendonly
  - sip: 200 OK
    answer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      a=recvonly
  - expect: [AAR enabled-downlink, DEC gate, RPT success, AAA success]
  - { send: RTP, uplink: dropped, downlink: passed }
  - { send: RTCP, uplink: passed, downlink: passed }

  - note: The UE holds it too
  - sip: INVITE
    from: ue
    offer: |
      m=audio 50330 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      a=inactive
  - sip: 200 OK
    answer: |
      m=audio 49170 RTP/AVP 97
      b=AS:41
      a=rtpmap:97 AMR/8000
      a=inactive
  - expect: [AAR disabled, DEC gate, RPT success, AAA success]
  - { send: RTP, uplink: dropped, downlink: dropped }
  - { send: RTCP, uplink: passed, downlink: passed }

  - note: Both resume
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
  - expect: [AAR enabled, DEC gate, RPT success, AAA success]
  - { send: RTP, uplink: passed, downlink: passed }
