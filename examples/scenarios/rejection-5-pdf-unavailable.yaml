title: "Rejection 5: the PDF is unavailable (TS 29.207 Annex D)"
after: originating.yaml

timers: { decision-timeout: 300ms }

steps:
  - note: The PDF goes away
  - stop: pdf
  - activate: voice
    bind: [1.1, 1.2]
    qos: { traffic-class: conversational, maximum-rate: 64k, guaranteed-rate: 64k }
    refused: { cause: 209, policy-code: 5 }
