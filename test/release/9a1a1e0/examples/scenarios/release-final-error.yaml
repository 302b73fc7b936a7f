# yaml-language-server: $schema=../../schemas/scenario.json
title: Revocation after a final error (TS 29.208 §6.3.1, A.5.1)
after: reservation.yaml

timers: { sessionRelease: 300ms }

steps:
  - note: The far end is busy
  - sip: 486 Busy Here
  - expect: [STR, STA success]
  - { send: [RTP, RTCP], uplink: dropped, downlink: dropped }

  - note: The UE keeps the context, so the PDF revokes it
  - expect: [DEC remove, Delete PDP Context Request, Delete PDP Context Response accepted]
  - expect: [DEC remove, RPT success, DRQ]
  - { check: voice, state: ended }
  - { check: signalling, state: active }
