title: "Rejection 2: binding information is missing (TS 29.207 Annex D)"
after: originating.yaml

steps:
  - note: A conversational context without the token
  - activate: voice
    tft: permit out udp from any to $ue 50330
    qos: { traffic-class: conversational, maximum-rate: 64k, guaranteed-rate: 64k }
    refused: { cause: 209, policy-code: 2 }
  - never: REQ
