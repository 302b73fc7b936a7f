# yaml-language-server: $schema=../../schemas/scenario.json
title: The UE releases one context of two (TS 29.208 §6.4)
after: video-added.yaml

call: { subscribe: [release-of-bearer] }

steps:
  - note: The UE deactivates the context for video
  - deactivate: video
  - expect: [DRQ, RAR release-of-bearer, RAA success]
  - never: ASR
  - { send: video, uplink: dropped, downlink: dropped }
  - { send: RTP, uplink: passed, downlink: passed }
