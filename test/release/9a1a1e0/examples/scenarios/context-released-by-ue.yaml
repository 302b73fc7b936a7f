# yaml-language-server: $schema=../../schemas/scenario.json
title: The UE releases the last context of a call (TS 29.208 figure 6.4.1, A.6)
after: commit.yaml

steps:
  - note: The UE deactivates the context
  - deactivate: voice
  - expect: [Delete PDP Context Request, DRQ, ASR bearer-released, ASA success, STR, STA success]
  - { send: RTP, uplink: dropped, downlink: dropped }
