# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 5: the PDF is unavailable (TS 29.207 Annex D)"
after: originating.yaml

timers: { decisionTimeout: 300ms }

steps:
  - note: The PDF goes away
  - stop: pdf
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    refused: { cause: 209, policyCode: 5 }
