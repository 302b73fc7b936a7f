title: Un appel vidéo
call: { subscribe: [loss-of-bearer], defer: false, groups: [[1, 2]], icid: call-1, sourcePrefix: true }
timers: { sessionRelease: 60s, mediaRemoval: 60s, modificationTimeout: 60s, decisionTimeout: 3s }
flows: [{ name: RTP, ue: 50330, farEnd: 49170, context: vidéo 通話 }]
steps:
  - note: Début
  - { activate: signalling, imsSignalling: true, tft: [permit out udp from any to $ue 5060] }
  - sip: INVITE
    from: far-end
    offer: |
      m=audio 49170 RTP/AVP 0
      b=AS:80
  - { sip: 183, dialogue: first, earlyMedia: [downlink], answer: m=audio 50330 RTP/AVP 0 }
  - aar:
      - number: 1
        mediaType: audio
        applicationId: voice
        status: enabled-uplink
        bandwidth: { uplink: 64000, downlink: 64000 }
        flows:
          [
            {
              number: 2,
              usage: rtcp,
              status: enabled,
              bandwidth: 3200,
              filters: [permit out 17 from any to $ue 9],
            },
          ]
    refused: { result: 5062, naming: filter }
  - activate: vidéo 通話
    bind: ["1.1", "1.10"]
    qos: { trafficClass: interactive, handlingPriority: 2, maximumRate: 1500000, guaranteedRate: 64000 }
  - { modify: vidéo 通話, bind: ["1.1"], issuer: other.lab.test, refused: { cause: 209, policyCode: 6 } }
  - {
      send: [RTP],
      uplink: passed,
      downlink: dropped,
      context: signalling,
      count: 12,
      every: 20ms,
      within: 3s,
    }
  - expect: [REQ, DEC authorisation]
  - never: [DRQ]
  - { check: vidéo 通話, state: active }
  - { deactivate: vidéo 通話, by: ggsn }
  - wait: 20ms
  - stop: pdf
