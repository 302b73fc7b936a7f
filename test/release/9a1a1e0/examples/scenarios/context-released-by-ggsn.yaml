# yaml-language-server: $schema=../../schemas/scenario.json
title: The GGSN releases the last context of a call (TS 29.208 figure 6.4.2, A.6)
after: commit.yaml

steps:
  - note: The GGSN deactivates the context
  - { deactivate: voice, by: ggsn }
  - expect: [Delete PDP Context Request, Delete PDP Context Response accepted]
  - expect: [DRQ, ASR, ASA success, STR, STA success]
  - { check: voice, state: ended }
  - { send: RTP, uplink: dropped, downlink: dropped }
