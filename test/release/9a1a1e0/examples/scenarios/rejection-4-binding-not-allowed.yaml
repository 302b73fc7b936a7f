# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 4: binding information is not allowed (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: A context for signalling brings a token
  - activate: voice
    bind: [1.1, 1.2]
    imsSignalling: true
    refused: { cause: 209, policyCode: 4 }
  - never: REQ
