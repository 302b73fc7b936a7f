# yaml-language-server: $schema=../../schemas/scenario.json
title: "Rejection 6: there is no corresponding session (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: The call has no such flow
  - activate: voice
    bind: 2.1
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    refused: { cause: 209, policyCode: 6 }
  - expect: [REQ, DEC failure, DRQ]

  - note: The token of a call that has ended
  - sip: CANCEL
  - activate: voice
    bind: [1.1, 1.2]
    qos: { trafficClass: conversational, maximumRate: 64k, guaranteedRate: 64k }
    refused: { cause: 209, policyCode: 6 }
  - expect: [REQ, DEC failure, DRQ]
