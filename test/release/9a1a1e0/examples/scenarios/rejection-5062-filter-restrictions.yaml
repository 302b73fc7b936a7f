# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 5062: a filter breaks the restrictions (TS 29.209 §6.5.8)"
after: commit.yaml

steps:
  - note: One bad filter refuses the whole request
  - aar:
      - { number: 1, status: disabled }
      - number: 2
        mediaType: video
        flows:
          - { number: 1, filters: permit out 17 from any to $ue 50332 }
          - { number: 2, filters: permit out 17 from any to $ue 50333-50340 }
    refused: { result: 5062, naming: 50333-50340 }
  - never: DEC

  - note: Nothing of it is left
  - { send: RTP, uplink: passed, downlink: passed }
  - activate: video
    bind: 2.1
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    refused: { cause: 209, policyCode: 6 }
