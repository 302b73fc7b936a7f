# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 1: the request cannot be authorised (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: The AF has given this flow no filter
  - aar: [{ number: 2, mediaType: audio, flows: [{ number: 1 }] }]
  - activate: voice
    bind: 2.1
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    refused: { cause: 209, policyCode: 1 }
  - expect: [REQ, DEC failure, DRQ]
