#!/usr/bin/env bash
# Places a call between two stock softphones through the gates, and counts its RTP at both ends.
#
#   namespace "ue"            the core's namespace                  namespace "far"
#   baresip ── SGSN ── Gn ── GGSN ── gi0 ──┬───────────────── lan ── baresip
#                             │ Go         │ SIP
#                            PDF ── Rx ── Kamailio
#
# It runs in network, mount and process namespaces of its own, so it has no route out and leaves nothing
# behind. It needs root, sblp-gate with its addon, and Debian's baresip-core, kamailio-ims-modules,
# osmo-ggsn, tcpdump, iproute2 and python3. It exits with 1 if the gates pass or stop the wrong packets.
set -euo pipefail

usage='usage: call.sh [--token] [--keep DIRECTORY]
  --token  put the phone behind "sblp-gate sgsn", which binds by token, instead of sgsnemu
  --keep   keep the logs and captures there'

files=$(dirname "$(realpath "$0")")
arguments=("$@")
binding=address
keep=

fail() {
  echo "call.sh: $2" >&2
  exit "$1"
}

while (($#)); do
  case $1 in
    --token) binding=token ;;
    --keep) keep=${2:-} && [ -n "$keep" ] && shift || fail 2 "$usage" ;;
    --help) echo "$usage" && exit ;;
    *) fail 2 "$usage" ;;
  esac
  shift
done

if [ $$ != 1 ] || [ -z "${CALL_IS_ISOLATED:-}" ]; then
  ((EUID == 0)) || fail 2 'it needs root'
  programs=(sblp-gate baresip kamailio tcpdump ip python3)
  [ $binding = token ] || programs+=(sgsnemu)
  for program in "${programs[@]}"; do
    command -v "$program" >/dev/null || fail 2 "$program is not on the path"
  done
  # unshare ignores SIGTERM, so it is made to end with this shell.
  CALL_IS_ISOLATED=1 setpriv --pdeathsig KILL \
    unshare --net --mount --pid --mount-proc --kill-child bash "$0" "${arguments[@]}"
  exit
fi

# This shell is now the first process of its namespace, and every other ends with it.
trap 'exit 130' INT TERM
ulimit -c 0
mount -t tmpfs tmpfs /run
mkdir -p -- "${keep:=/run/call}"
cd -- "$keep"
: >phases

PCSCF=198.51.100.1
FAR=198.51.100.7
UE_PORT=4000
FAR_PORT=6000
SBLP_GATE_ADMIN_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex())')
export SBLP_GATE_ADMIN_TOKEN

# start NAME COMMAND...: runs it in the background, with its output in NAME.log.
start() {
  : >"$1.log"
  "${@:2}" >>"$1.log" 2>&1 </dev/null &
}

# await NAME PATTERN [COUNT]: waits up to 30 s for that many matching lines in NAME.log.
await() {
  for _ in $(seq 600); do
    (($(grep -c -- "$2" "$1.log") >= ${3:-1})) && return
    sleep 0.05
  done
  tail -n 15 -- *.log >&2
  fail 1 "$1 did not say \"$2\""
}

# add_host NAMESPACE LINK OUR_ADDRESS ITS_ADDRESS
add_host() {
  ip netns add "$1"
  ip link add "$2" up type veth peer name "$2" netns "$1"
  ip address add "$3/24" dev "$2"
  ip -n "$1" address add "$4/24" dev "$2"
  ip -n "$1" link set "$2" up
  ip -n "$1" link set lo up
}

start_core() {
  ip link set lo up
  add_host ue gn 192.0.2.1 192.0.2.2
  add_host far lan $PCSCF $FAR
  ip -n far route add 10.45.0.0/16 via $PCSCF
  echo 1 >/proc/sys/net/ipv4/ip_forward

  local flags=()
  [ $binding = token ] || flags=(--bind-by-address)
  start pdf sblp-gate pdf --config "$files/pdf.yaml" "${flags[@]}"
  start relay python3 -u "$files/hold-relay.py"
  await pdf ^ready
  await relay ^ready
  start ggsn sblp-gate ggsn --config "$files/ggsn.yaml" --state-dir . "${flags[@]}"
  cp "$files/cdp.xml" .
  start kamailio kamailio -f "$files/kamailio.cfg" -DD -E -Y . -w .
  await ggsn ^ready
  await ggsn 'Go interface is up'
  await relay CEA
}

attach() {
  if [ $binding = token ]; then
    start sgsn ip netns exec ue sblp-gate sgsn --listen 192.0.2.2 --ggsn 192.0.2.1 --apn ims \
      --tun ue0 --route 0.0.0.0/0 --pdf-admin 192.0.2.1:8081
    await sgsn ^ready
  else
    start sgsn ip netns exec ue stdbuf -oL sgsnemu --listen 192.0.2.2 --remote 192.0.2.1 --apn ims \
      --createif --tun-device ue0 --defaultroute --statedir . --pidfile sgsnemu.pid
    start routes sh -c 'for _ in $(seq 300); do ip -n ue route | grep ^default && break; sleep 0.1; done'
    await routes ^default
  fi
  UE=$(ip -n ue -4 -brief address show ue0 | grep -o '10\.45\.[0-9.]*' | head -n 1)
}

# start_phone NAMESPACE INTERFACE ADDRESS RTP_PORT: it plays a tone in G.711, and answers with 183 at first.
start_phone() {
  mkdir -p "$1"
  cat "$files/baresip.conf" - >"$1/config" <<END
net_interface $2
sip_listen $3:5060
rtp_ports $4-$(($4 + 1))
END
  echo "<sip:$1@$3>;regint=0;outbound=\"sip:$PCSCF\";answermode=early" >"$1/accounts"
  start "$1" ip netns exec "$1" stdbuf -oL baresip -4 -f "$1"
  start "$1-capture" ip netns exec "$1" \
    tcpdump -n -i "$2" -Z root -U --immediate-mode -s 2000 -w "$1.pcap" udp
  await "$1" 'baresip is ready'
  await "$1-capture" listening
}

# press NAMESPACE COMMAND: gives that phone a command.
press() {
  ip netns exec "$1" bash -c 'echo "/$0" >/dev/udp/127.0.0.1/5555' "$2"
}

# phase NAME all|none COMMAND...: notes that all or none of the RTP sent during the command should arrive.
phase() {
  local began=$EPOCHREALTIME
  "${@:3}"
  echo "$1 $2 $began $EPOCHREALTIME" >>phases
  # The last packets arrive before the next step changes the gates.
  sleep 0.5
}

# baresip is silent before it answers and after a BYE. These send RTP from its ports then, as a cheat would.
send_downlink() {
  ip netns exec far python3 "$files/send-rtp.py" $FAR $FAR_PORT "$UE" $UE_PORT
}

send_both_ways() {
  ip netns exec ue python3 "$files/send-rtp.py" "$UE" $UE_PORT $FAR $FAR_PORT
  send_downlink
}

start_core
attach
start_phone ue ue0 "$UE" $UE_PORT
start_phone far lan $FAR $FAR_PORT

echo "The phone at $UE calls $FAR. Both ends send early media, for which Kamailio sends no AAR."
press ue "dial sip:far@$FAR"
await ue 'source started'
phase ringing none send_downlink

echo 'The far end answers, and Kamailio sends its AAR.'
press far accept
await ue 'Call established'
await far 'Call established'
if [ $binding = token ]; then
  await sgsn 'media bearer activated'
  echo 'The SGSN fetches the token, and activates a secondary context with it.'
fi
phase answered all sleep 4

echo 'The AF puts the media on hold, and both phones go on sending.'
touch hold
press ue reinvite
await relay AAA 2
phase held none sleep 1

echo 'The AF resumes it.'
rm hold
press ue reinvite
await relay AAA 3
phase resumed all sleep 1

echo 'The phone hangs up, Kamailio sends its STR, and more RTP is sent on the same ports.'
press ue hangup
await relay STA
await far 'terminated'
[ $binding = address ] || await sgsn 'media bearer deactivated'
phase released none send_both_ways

echo
for end in ue far; do
  tcpdump -r $end.pcap -n -tt -T rtp "port $UE_PORT and port $FAR_PORT" 2>/dev/null >$end.rtp
done
awk -v ue="$UE.$UE_PORT" -f "$files/count-rtp.awk" phases ue.rtp far.rtp
