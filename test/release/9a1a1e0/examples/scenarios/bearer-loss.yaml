# yaml-language-server: $schema=../../schemas/scenario.json
title: Indication of a modification to and from 0 kbit/s (TS 29.208 §6.5.2, A.7.2)
after: commit.yaml

call: { subscribe: [loss-of-bearer, recovery-of-bearer] }

steps:
  - note: The UE loses its radio link
  - { modify: voice, qos: { maximumRate: 0, guaranteedRate: 0 } }
  - expect: [Update PDP Context Request, RPT to-0kbps, RAR loss-of-bearer, RAA success]
  - { send: RTP, downlink: dropped }

  - note: It is back
  - { modify: voice, qos: { maximumRate: 64k, guaranteedRate: 44k } }
  - expect: [Update PDP Context Request, RPT from-0kbps, RAR recovery-of-bearer, RAA success]
  - { send: RTP, uplink: passed, downlink: passed }
