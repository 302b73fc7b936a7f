# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 2: binding information is missing (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: A conversational context without the token
  - activate: voice
    tft: permit out udp from any to $ue 50330
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    refused: { cause: 209, policyCode: 2 }
  - never: REQ
