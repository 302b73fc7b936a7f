title: "Rejection 3: the binding information is invalid (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: The token names a PDF that the GGSN does not know
  - activate: voice
    bind: [1.1, 1.2]
    qos: { traffic-class: conversational, maximum-rate: 64k, guaranteed-rate: 64k }
    issuer: pdf.elsewhere.test
    refused: { cause: 209, policy-code: 3 }
  - never: REQ
