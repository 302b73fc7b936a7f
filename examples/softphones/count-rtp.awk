# Reads the phases, and tcpdump's lists of the RTP at both ends. Prints how many of the packets that were sent
# in each phase arrived at any time, and fails unless that is all or none of them, as the phase expects.

FILENAME == "phases" {
  name[++phases] = $1; expected[phases] = $2; began[phases] = $3; ended[phases] = $4
  next
}

{
  direction = $3 == ue ? "uplink" : "downlink"
  # The last two fields are the RTP sequence number and timestamp.
  packet = direction SUBSEP $(NF - 1) SUBSEP $NF
  if ((FILENAME == "ue.rtp") == (direction == "uplink")) sentAt[packet] = $1
  else hasArrived[packet] = 1
}

function result(phase, direction,    packet, sent, arrived) {
  for (packet in sentAt) {
    if (index(packet, direction) != 1 || sentAt[packet] < began[phase] || sentAt[packet] > ended[phase]) continue
    sent++
    arrived += packet in hasArrived
  }
  if (sent == 0 || arrived != (expected[phase] == "all" ? sent : 0)) isWrong = 1
  return sprintf("%3d of %3d", arrived, sent)
}

END {
  row = "%-12s %12s %12s  %s\n"
  printf row, "RTP arrived", "uplink", "downlink", "expected"
  for (phase = 1; phase <= phases; phase++)
    printf row, name[phase], result(phase, "uplink"), result(phase, "downlink"), expected[phase]
  exit isWrong
}
