title: "Rejection 4: binding information is not allowed (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: A context for signalling brings a token
  - activate: voice
    bind: [1.1, 1.2]
    ims-signalling: true
    refused: { cause: 209, policy-code: 4 }
  - never: REQ
