title: Early media in one direction (TS 29.208 §6.1)
after: reservation.yaml

steps:
  - note: A ringing tone from the network
  - { sip: 180 Ringing, early-media: [downlink] }
  - expect: [AAR enabled-downlink, DEC gate, RPT success, AAA success]
  - { send: RTP, uplink: dropped, downlink: passed }
  - sip: 200 OK
  - { send: RTP, uplink: passed, downlink: passed }
