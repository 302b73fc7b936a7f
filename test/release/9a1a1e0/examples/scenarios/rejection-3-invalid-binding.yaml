# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 3: the binding information is invalid (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: The token names a PDF that the GGSN does not know
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    issuer: pdf.elsewhere.test
    refused: { cause: 209, policyCode: 3 }
  - never: REQ
