# Each clause of the Go interface that was available, with the tests that check it. conformance.test.js verifies this file.
# A row is [file under test/, test title, ...marks]. A row without marks follows the text of its clause.
# The mark U means an unverified fact, and Cn the choice with that number. docs/conformance.md explains both.

TS 29.207:
  §3.1, Annex C:
    - [protocols/sdp/annex-c.test.js, "Annex C, example 1"]
    - [protocols/sdp/annex-c.test.js, "Annex C, example 2"]
    - [protocols/sdp/offer-answer.test.js, "port 0 removes its media and keeps the numbers of the rest"]
  §4.1 Overview:
    - [pep/call.test.js, "a voice call passes media only from its answer to its release"]
    - [
        pep/requests.test.js,
        "a modification above the authorisation asks again with the stored binding information",
      ]
    - [pep/requests.test.js, "a change to and from 0 kbit/s is reported once, and reaches the AF", C18]
  §4.2 Reference model:
    - [pep/many.test.js, "each of many PDFs controls its own calls at each of many GGSNs"]
  §4.3.1.1 The PEP:
    - [pep/requests.test.js, "a modification within the authorisation is answered from the cache"]
    - [pep/call.test.js, "a pushed rate is policed at once, whatever the context has negotiated"]
    - [pep/call.test.js, "success is reported only when the workers enforce the decision"]
  §4.3.1.1.1 QoS mapping:
    - [pep/requests.test.js, "a request above the authorisation is lowered to its class and rate", U]
    - [pep/requests.test.js, "a request within the authorisation is granted as asked", U]
  §4.3.1.5 Binding in the GGSN:
    - [
        pep/requests.test.js,
        "the first token that names an allowed PDF chooses it, and all sets are forwarded",
        C1,
      ]
    - [pep/cached.test.js, "a drop to 0 kbit/s and the return from it need no decision"]
    - [
        pep/requests.test.js,
        "several sets of binding information share a context, with their rates summed",
        C2,
      ]
    - [pep/requests.test.js, "a token is honoured in the form that SIP carries, and on a primary context", C3]
    - [pep/requests.test.js, "new binding information replaces the old"]
    - [
        pep/requests.test.js,
        "without binding information, a real-time context is held to the local policy",
        C4,
      ]
    - [pep/requests.test.js, "where Go is off, a real-time context needs no binding information"]
  §4.3.2.1 The PDF:
    - [pep/call.test.js, "the ICID goes to the GGSN once, and the GCID and the GGSN address come to the AF"]
    - [pdf/bindings.test.js, "each session gives its ICID, as far as the GGSN takes them", C2]
    - [pep/release.test.js, "the AF hears of each release by the SGSN, and which was the last", C18]
  §4.3.2.2 Maintenance:
    - [pep/outage.test.js, "after reconnection both sides agree on all that changed meanwhile"]
  §4.3.2.3 Binding in the PDF:
    - [pdf/sessions.test.js, "a token names the PDF, and has a SESSION_ID of 128 bits that all vary"]
    - [
        pdf/bindings.test.js,
        "an unknown session, a changed token and an unknown flow have no corresponding session",
      ]
    - [pdf/bindings.test.js, "the flows of a group share a context only with each other"]
    - [pep/release.test.js, "the PDF removes a refused handle that the GGSN is slow to delete", C5]
    - [pep/release.test.js, "a duplicate binding revokes the earlier context"]
    - [pep/many.test.js, "a duplicate binding at another GGSN revokes the earlier context"]
    - [pep/media-changes.test.js, "moving one medium to another context leaves the rest on the old one", C19]
  §5.1.1 Activation:
    - [pep/call.test.js, "a voice call passes media only from its answer to its release"]
    - [pep/rejections.test.js, "code 5: the PDF does not decide in time, and its late decision opens nothing"]
  §5.1.2 Modification:
    - [
        pep/rejections.test.js,
        "code 6: a modification changes the token, and the context stays as it was",
        U,
        C5,
      ]
    - [pep/crossing.test.js, "a modification that is decided too late is undone on both sides", C6]
  §5.1.3 Pushed decisions:
    - [pep/call.test.js, "the GGSN modifies a context whose UE does not follow a lowered authorisation", U]
    - [pep/call.test.js, "the GGSN leaves alone a context whose UE follows a lowered authorisation", U]
    - [pep/requests.test.js, "a direction that a decision leaves out carries nothing", C7]
  §5.1.4 Deactivation:
    - [pep/release.test.js, "the AF hears of a release by the GGSN", C18]
    - [pep/release.test.js, "a released session has each handle revoked after the operator's time"]
  §5.1.5 Gate control:
    - [pep/call.test.js, "hold closes only the gates that change, and leaves RTCP open"]
  §5.1.6 User plane:
    - [
        pep/requests.test.js,
        "under policy the TFT is ignored, and a closed gate comes before another context's TFT",
      ]
  §5.2.1.1 Authorisation:
    - [pdf/classifiers.test.js, "each flow has a gate for each direction, with any source"]
    - [pdf/classifiers.test.js, "the operator may impose the /64 of an IPv6 sender, or strip it", C8]
    - [
        pep/call.test.js,
        "an IPv6 call takes packets only from the /64 of its far end, if the operator wishes",
      ]
    - [
        pdf/qos.test.js,
        "a bearer has the highest class and the sum of the rates of its flows, up to a cap",
        U (the cap),
      ]
    - [
        pdf/bindings.test.js,
        "too little service information, or too much binding information, is a general failure",
      ]
    - [pep/call.test.js, "early media passes in the direction that the first decision opens"]
  §5.2.1.2 Session modification:
    - [pep/call.test.js, "a change of port is pushed, and replaces the old gates", C7]
  §5.2.1.3 Revocation:
    - [pep/release.test.js, "a released session has each handle revoked after the operator's time", C9]
    - [pep/release.test.js, "deactivation stops the timer of a released session"]
    - [pep/release.test.js, "removed media has its gates closed at once, and its context revoked later"]
    - [pep/release.test.js, "a request without the removed media stops its timer"]
    - [pep/release.test.js, "deactivation stops the timer of removed media"]
    - [
        pep/media-changes.test.js,
        "removed media adds nothing to the rate, and has its gates back when it is added again",
        C19,
      ]
    - [
        pep/media-changes.test.js,
        "the next call on the same port passes while the released one awaits its revocation",
        C9,
      ]
  §5.2.1.4 Gate decision:
    - [
        pdf/classifiers.test.js,
        "a change of status needs a gate decision, and any other change an authorisation",
      ]
    - [pdf/classifiers.test.js, "the status sets the gates of media, and never those of RTCP"]
    - [pep/crossing.test.js, "an update by the AF follows a first decision that is still on its way"]
  §5.2.2 Forking:
    - [pdf/forking.test.js, "early dialogues add their filters, and get the highest QoS of any", U]
    - [pep/call.test.js, "a forked call passes every early dialogue, and then only the one that answers", U]
  §6.3.1 Start-up:
    - [pep/capture.test.js, "tshark reads in the messages of a call what was meant", U]
    - [pep/rejections.test.js, "code 4: Go is off for the APN, or the PDF has disabled its handler", C10]
    - [pep/rejections.test.js, "code 3: there are more sets than the PDF's handler takes", C10]
  §6.3.2 Messages:
    - [protocols/go/wire.test.js, "messages come out octet for octet as the standards lay them out", C11]
    - [
        pep/capture.test.js,
        "tshark reads in the messages of a call what was meant",
        U (M-Type of a revocation),
      ]
    - [protocols/go/decisions.test.js, "a failure is read with every form of its Remove", C5]
    - [pep/bad-decisions.test.js, "a Remove that names nothing revokes", C12]
  Annex B The PIB:
    - [protocols/go/wire.test.js, "tshark finds in every message what was meant", "U (flow identifier, GCID)"]
    - [
        pep/bad-decisions.test.js,
        "each kind of bad DEC changes nothing, and gets a failure report with its code",
        C13,
      ]
  Annex D Rejection codes:
    - [pep/rejections.test.js, "code 1: the AF has described no media, or fails to when asked", U]
    - [pep/rejections.test.js, "code 2: a real-time secondary context has no binding information", U, C4]
    - [pep/rejections.test.js, "code 3: no token names a PDF that the operator allows", U, C1]
    - [pep/rejections.test.js, "code 4: the context is for signalling, or was never authorised", U]
    - [pep/rejections.test.js, "code 5: the PDF has never been reached", U]
    - [pep/rejections.test.js, "code 6: the session or the flow is unknown", U]
    - [pep/rejections.test.js, "code 7: the flows may not share a context", U]

TS 29.208:
  §4.1, A.1.1 Originating side:
    - [pep/call.test.js, "a voice call passes media only from its answer to its release"]
  §4.2, A.1.2 Terminating side:
    - [
        protocols/sdp/offer-answer.test.js,
        "a call has the same flows whichever end offers, and with either line ending",
      ]
    - [pep/call.test.js, "an AF that gave no media at first is asked for it, and asked again on modification"]
    - [gq/offer-only.test.js, "the PDF asks, and decides on the answer that the AF has by then"]
    - [
        gq/offer-only.test.js,
        "if the AF has no answer yet, the downlink gets QoS but no gate, until the answer settles it",
        C17,
      ]
  §5, A.2 Reservation:
    - [pep/requests.test.js, "a request above the authorisation is lowered to its class and rate"]
    - [pep/call.test.js, "the ICID goes to the GGSN once, and the GCID and the GGSN address come to the AF"]
  §6.1, A.3.1 Approval of commit:
    - [pep/call.test.js, "a voice call passes media only from its answer to its release"]
    - [protocols/sdp/offer-answer.test.js, "an answer cannot open what its offer did not"]
    - [lab/reinvite.test.js, "media that a re-INVITE adds stays closed until the 200 OK"]
  §6.2, A.4.1 Hold:
    - [pep/call.test.js, "hold closes only the gates that change, and leaves RTCP open"]
  A.4.2 Media removal:
    - [pep/release.test.js, "removed media has its gates closed at once, and its context revoked later"]
  §6.3.1, A.5.1 Revocation:
    - [pep/release.test.js, "a released session has each handle revoked after the operator's time", C9]
  §6.4, A.6 Release:
    - [pep/release.test.js, "the AF hears of each release by the SGSN, and which was the last"]
    - [pep/release.test.js, "the AF hears of a release by the GGSN"]
  §6.5.1, A.7.1 Modification:
    - [pep/requests.test.js, "a modification within the authorisation is answered from the cache"]
    - [pep/call.test.js, "an AF that gave no media at first is asked for it, and asked again on modification"]
  §6.5.2, A.7.2 0 kbit/s:
    - [pep/requests.test.js, "a change to and from 0 kbit/s is reported once, and reaches the AF"]
  §7.1.1 Authorised QoS:
    - [pdf/qos.test.js, "the worked rates of two-way audio with b=AS:41", U]
    - [
        pdf/qos.test.js,
        "RTCP gets at least 5% unless both of its bandwidths are given, and zero is not absent",
        U,
      ]
    - [pdf/qos.test.js, "the operator's values serve for a missing bandwidth or media type", U]
    - [pdf/qos.test.js, "each media type has its class, which RTCP shares", U]
    - [pdf/qos.test.js, "audio and video are class B only if all of them run the same one way", U]
    - [pdf/qos.test.js, "policy by application identifier overrides the AF's class and rates", U]
  §7.1.2, §7.1.3 UMTS QoS:
    - [pep/requests.test.js, "a request above the authorisation is lowered to its class and rate", U, C14]

COPS and the token:
  RFC 2748 §2, §3 Messages:
    - [protocols/cops/codec.test.js, "tshark reads in each of the ten messages what was meant"]
    - [
        protocols/cops/server.test.js,
        "messages that come an octet at a time are read, and the tap sees each whole",
      ]
    - [
        pep/bad-decisions.test.js,
        "an oversized message ends the connection at its header, and gates keep their state",
      ]
    - [pep/bad-decisions.test.js, "a DEC that is malformed as COPS deletes its handle and its context"]
  §2.3 Redirect:
    - [
        protocols/cops/client.test.js,
        "a redirect is followed to an allowed address and back, and to no other",
        C1,
      ]
  §2.5, §3.5 Synchronisation:
    - [pep/outage.test.js, "with the PDF killed, gates keep their state, until its successor ends them"]
    - [pep/outage.test.js, "a DRQ and a gate decision that are lost with the connection are made good"]
    - [
        pep/outage.test.js,
        "an SSQ for one handle repeats that request, and one for an unknown handle gets a DRQ",
      ]
    - [pep/agreement.test.js, "after random faults, the PDF and the GGSN hold the same bearers and gates"]
    - [pep/outage.test.js, "a context ends if the PDF answers its repeated request with an error", C15]
  §3.2 to §3.4 Crossing messages:
    - [pep/crossing.test.js, "a pushed decision that crosses a request is not taken for its answer"]
    - [pep/crossing.test.js, "a gate decision that crosses a DRQ is dropped, and the connection goes on"]
    - [pep/crossing.test.js, "a revocation that crosses a DRQ is dropped, and the connection goes on"]
  §3.9, §4.6 Keep-alive:
    - [
        protocols/cops/client.test.js,
        "keep-alives come within a quarter to three quarters of the timer, and are not echoed",
      ]
    - [pep/outage.test.js, "with the PDF silent, gates keep their state until the configured time ends"]
  §4.1, §4.2 Integrity:
    - [
        protocols/cops/integrity.test.js,
        "a keep-alive with key 1 and sequence number 11 has the known digest",
      ]
    - [protocols/cops/integrity.test.js, "a connection outlives its first key"]
  RFC 3084 §3.2 Transactions:
    - [
        pep/bad-decisions.test.js,
        "each kind of bad DEC changes nothing, and gets a failure report with its code",
        C13,
      ]
    - [pep/bad-decisions.test.js, "the PDF revokes a bearer whose GGSN fails to close a gate", C15]
  §3.3 Reports:
    - [pdf/order.test.js, "an unsolicited report answers no decision"]
  §5.3.1 Warnings:
    - [pep/bad-decisions.test.js, "what is passed over in a decision comes back as a warning in its report"]
  §7 Fault tolerance:
    - [pep/outage.test.js, "after a reset the PEP returns to the backup that holds its calls"]
  RFC 4261 TLS:
    - [protocols/cops/tls.test.js, "each side refuses a peer that does not prove itself"]
    - [
        protocols/cops/tls.test.js,
        "messages pass both ways under TLS, with integrity too, and the tap sees plain text",
        C16,
      ]
  RFC 3520 §3 The token:
    - [
        protocols/go/token.test.js,
        "a token is laid out as RFC 3520 says, and read with or without its length",
        C3,
      ]
