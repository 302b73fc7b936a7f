<?xml version="1.0" encoding="UTF-8"?>
<!-- Kamailio resolves a peer's FQDN, which must also be its Origin-Host.
     Port 3870 is hold-relay.py. Without that, use the PDF's own, 3868. -->
<DiameterPeer FQDN="pcscf.ims.test" Realm="ims.test" Vendor_Id="10415" Product_Name="Kamailio"
    AcceptUnknownPeers="0" DropUnknownOnDisconnect="1" Tc="30" Workers="1" QueueLength="8"
    TransactionTimeout="10" SessionsHashSize="16" DefaultAuthSessionTimeout="3600"
    MaxAuthSessionTimeout="3600">
  <Peer FQDN="localhost" Realm="lab.test" port="3870"/>
  <Acceptor port="3869" bind="127.0.0.1"/>
  <Auth id="16777236" vendor="10415"/>
  <SupportedVendor vendor="10415"/>
  <DefaultRoute FQDN="localhost" metric="10"/>
</DiameterPeer>
