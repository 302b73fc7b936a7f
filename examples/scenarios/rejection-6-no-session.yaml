title: "Rejection 6: there is no corresponding session (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: The call has no such flow
  - activate: voice
    bind: 2.1
    qos: { traffic-class: conversational, maximum-rate: 64k, guaranteed-rate: 64k }
    refused: { cause: 209, policy-code: 6 }
  - expect: [REQ, DEC failure, DRQ]

  - note: The token of a call that has ended
  - sip: CANCEL
  - activate: voice
    bind: [1.1, 1.2]
    qos: { traffic-class: conversational, maximum-rate: 64k, guaranteed-rate: 64k }
    refused: { cause: 209, policy-code: 6 }
  - expect: [REQ, DEC failure, DRQ]
