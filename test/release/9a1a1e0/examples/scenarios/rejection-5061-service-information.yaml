# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 5061: invalid service information (TS 29.209 §6.4)"
after: commit.yaml

steps:
  - note: One request describes a component twice
  - aar:
      - { number: 1, status: disabled }
      - { number: 1, status: enabled }
    refused: { result: 5061 }
  - never: DEC
  - { send: RTP, uplink: passed, downlink: passed }
