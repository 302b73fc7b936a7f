title: "Rejection 1: the request cannot be authorised (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: The AF has given this flow no filter
  - aar: [{ number: 2, media-type: audio, flows: [{ number: 1 }] }]
  - activate: voice
    bind: 2.1
    qos: { traffic-class: conversational, maximum-rate: 64k, guaranteed-rate: 64k }
    refused: { cause: 209, policy-code: 1 }
  - expect: [REQ, DEC failure, DRQ]
