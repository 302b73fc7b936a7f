<?xml version="1.0" encoding="UTF-8"?>
<!-- The UE. It stays in the call until the test sends it an INFO. -->
<scenario name="caller">
  <send retrans="500"><![CDATA[
    INVITE sip:callee@127.0.0.1:5080 SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    From: <sip:caller@ims.test>;tag=caller
    To: <sip:callee@ims.test>
    Call-ID: [call_id]
    CSeq: 1 INVITE
    Contact: <sip:caller@[local_ip]:[local_port]>
    Max-Forwards: 70
    Content-Type: application/sdp
    Content-Length: [len]

    v=0
    o=- 1 1 IN IP4 10.45.0.2
    s=-
    c=IN IP4 10.45.0.2
    t=0 0
    m=audio 50330 RTP/AVP 0
    a=rtpmap:0 PCMU/8000
  ]]></send>
  <recv response="100" optional="true"/>
  <recv response="200" rrs="true"/>
  <send><![CDATA[
    ACK [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@ims.test>;tag=caller
    To: <sip:callee@ims.test>;tag=callee
    Call-ID: [call_id]
    CSeq: 1 ACK
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv request="INFO"/>
  <send retrans="500"><![CDATA[
    BYE [next_url] SIP/2.0
    Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch]
    [routes]
    From: <sip:caller@ims.test>;tag=caller
    To: <sip:callee@ims.test>;tag=callee
    Call-ID: [call_id]
    CSeq: 2 BYE
    Max-Forwards: 70
    Content-Length: 0
  ]]></send>
  <recv response="200"/>
</scenario>
