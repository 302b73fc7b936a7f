// What the standards and docs/operations.md say should come of calls and faults. It knows nothing of the servers.
//
// A line is the index of an `m=` line. A gate is named by its direction and port: `down 10002` to the UE,
// `up 20002` to the far end.

const PASSING = { sendrecv: ['up', 'down'], sendonly: ['up'], recvonly: ['down'], inactive: [] };

const both = (one, other) => new Set([...one].filter((gate) => other.has(gate)));
const lineOf = (gate) => (Number(gate.split(' ')[1]) % 8) >> 1;

/** One secondary context under policy. */
export class ModelBearer {
  /** Its lines that the AF has removed. */
  removed = new Set();
  /** The gates that the GGSN has open. */
  open = new Set();
  /** Whether its rate is 0 kbit/s, at the GGSN and as the PDF last heard. */
  isLost = false;
  isLostAtPdf = false;
  isRevoked = false;
  /** At the GGSN. */
  isGone = false;

  constructor(context, lines) {
    this.context = context;
    this.lines = lines;
  }

  get keptLines() {
    return this.lines.filter((line) => !this.removed.has(line));
  }
}

/** A call's gates on its UE's default context, with binding by address. An open gate there changes nothing. */
class ModelAddressBinding {
  /** The gates that the GGSN has closed. */
  closed = new Set();
  /** Those of removed media, which the PDF keeps for a while. */
  removed = new Set();
  /** Whether the UE has given up the address since the session began, and whether the PDF has heard. */
  isReleased = false;
  isReleasedAtPdf = false;
}

/** One AF session. Its `state` is what the AF believes, and is replaced when an AAR succeeds. */
export class ModelCall {
  /**
   * `media` has the mode of each line as the UE gives it, or `removed`. While a re-INVITE awaits its 200 OK,
   * `committed` has the modes of before. `dialogues` are numbers.
   */
  state = { media: ['sendrecv'], dialogues: [], isConfirmed: false, hasEarlyMedia: false };
  /** What the PDF wants open. */
  open = new Set();
  /** Each stays until the PDF knows that it has gone. */
  bearers = new Set();
  /** As the AF has it. */
  ending;
  /** Whether the PDF has a session. */
  isKnown = false;
  /** Whether its last AAR was refused, so that the AF and the PDF may differ. */
  isInDoubt = false;
  owesAbort = false;

  /** `firstPort` is a multiple of 8, and the call has the UE's 8 ports from there. */
  constructor(serial, ue, firstPort, isBoundByAddress) {
    this.byAddress = isBoundByAddress ? new ModelAddressBinding() : undefined;
    this.serial = serial;
    this.ue = ue;
    this.firstPort = firstPort;
  }

  /** Those that exist at the GGSN. */
  get liveBearers() {
    return [...this.bearers].filter(({ isGone }) => !isGone);
  }

  bearerOf(line) {
    return [...this.bearers].find(({ lines }) => lines.includes(line));
  }

  /** Each RTCP port is the next one. */
  uePort(line) {
    return this.firstPort + 2 * line;
  }

  farPort(line, dialogue) {
    return this.uePort(line) + 10_000 * (dialogue + 1);
  }

  /** RTCP is open as long as its media exists. Media needs a 200 OK or early media (TS 29.208 A.3.1). */
  gatesOf({ media, committed = media, dialogues, isConfirmed, hasEarlyMedia }) {
    const gates = media.flatMap((mode, line) =>
      dialogues.flatMap((dialogue) => {
        if (mode === 'removed') return [];
        const ports = { down: this.uePort(line), up: this.farPort(line, dialogue) };
        const allowed = isConfirmed || hasEarlyMedia ? (PASSING[committed[line]] ?? []) : [];
        const passing = PASSING[mode].filter((way) => allowed.includes(way));
        return [
          `down ${ports.down + 1}`,
          `up ${ports.up + 1}`,
          ...passing.map((way) => `${way} ${ports[way]}`),
        ];
      }),
    );
    return new Set(gates);
  }

  /** Whether open or closed. */
  allGatesOf({ media, dialogues }) {
    const enabled = media.map((mode) => (mode === 'removed' ? mode : 'sendrecv'));
    return [...this.gatesOf({ media: enabled, dialogues, isConfirmed: true })];
  }

  /** The gates that the PDF wants closed on the default context, whether or not a bearer has their flows. */
  get closedByAddress() {
    if (!this.isKnown || this.byAddress.isReleased) return new Set();
    const closed = this.allGatesOf(this.state).filter((gate) => !this.open.has(gate));
    return new Set([...closed, ...this.byAddress.removed]);
  }

  /** An AAR has reached the PDF. One that fails closes what it would close, and opens nothing. */
  update(next, isAccepted) {
    // Only binding by address can make a first AAR fail, and it then opens no session.
    if (!isAccepted && !this.isKnown) return;
    if (this.byAddress) this.#noteRemovedGates(next, isAccepted);
    const wanted = this.gatesOf(next);
    const isFork = next.dialogues.length > 1;
    const ofLast = this.gatesOf({ ...next, dialogues: next.dialogues.slice(-1) });
    if (!isAccepted) this.open = both(this.open, wanted);
    else this.open = isFork ? new Set([...this.open, ...ofLast]) : wanted;
    if (isAccepted) this.state = next;
    this.isKnown = true;
    this.isInDoubt = !isAccepted;
    for (const bearer of this.bearers)
      bearer.removed = new Set(bearer.lines.filter((line) => this.state.media[line] === 'removed'));
  }

  /** A line that a failed AAR added is removed again. A line keeps the gates that it had last. */
  #noteRemovedGates(next, isAccepted) {
    const [dropped, kept] = isAccepted ? [this.state, next] : [next, this.state];
    const isLiveIn = ({ media }, gate) => (media[lineOf(gate)] ?? 'removed') !== 'removed';
    const earlier = [...this.byAddress.removed].filter((gate) => !isLiveIn(dropped, gate));
    const gates = [...earlier, ...this.allGatesOf(dropped)];
    this.byAddress.removed = new Set(gates.filter((gate) => !isLiveIn(kept, gate)));
  }

  /**
   * A bearer that had one of the lines keeps its other media, or is revoked if it has none (TS 29.207
   * §5.2.1.3).
   */
  addBearer(context, lines) {
    for (const older of this.bearers) {
      if (!older.lines.some((line) => lines.includes(line))) continue;
      older.lines = older.lines.filter((line) => !lines.includes(line));
      older.isRevoked ||= older.keptLines.length === 0;
    }
    const bearer = new ModelBearer(context, lines);
    this.bearers.add(bearer);
    bearer.open = this.openOn(bearer);
    return bearer;
  }

  /** The PDF lets go of the session. */
  release() {
    this.isKnown = false;
    this.open = new Set();
  }

  /** The gates of one bearer that the PDF wants open. */
  openOn({ keptLines }) {
    return new Set([...this.open].filter((gate) => keptLines.includes(lineOf(gate))));
  }
}

export class Model {
  /** The oldest first. */
  calls = [];
  isGoUp = true;
  isGqUp = true;

  /** Those that exist at the GGSN. */
  get bearers() {
    return this.calls.flatMap(({ liveBearers }) => liveBearers);
  }

  /** The PDF's timers for released sessions and removed media run out (TS 29.207 §5.2.1.3). */
  passTime() {
    for (const { byAddress } of this.calls) byAddress?.removed.clear();
    for (const { isKnown, bearers } of this.calls)
      for (const bearer of bearers) bearer.isRevoked ||= !isKnown || bearer.removed.size > 0;
  }

  /** The GGSN is to drop every context that these UEs have. */
  loseBearersOf(ues) {
    for (const bearer of this.bearers) bearer.isGone = ues.includes(bearer.context.ue);
    for (const { byAddress, ue, isKnown } of this.calls) {
      if (!byAddress || !ues.includes(ue)) continue;
      byAddress.closed.clear();
      byAddress.isReleased ||= isKnown;
    }
  }

  /** Carries each party's news over the links that are up. */
  settle() {
    for (const call of this.calls) {
      if (this.isGqUp && call.ending) call.release();
      if (this.isGoUp) this.#synchronise(call);
      if (this.isGqUp && call.owesAbort && !call.ending) {
        call.ending = 'aborted';
        call.release();
      }
      if (this.isGoUp && call.byAddress) call.byAddress.closed = call.closedByAddress;
    }
  }

  #synchronise(call) {
    for (const bearer of call.bearers) {
      bearer.open = call.openOn(bearer);
      bearer.isLostAtPdf = bearer.isLost;
      bearer.isGone ||= bearer.isRevoked;
      if (bearer.isGone) call.bearers.delete(bearer);
      call.owesAbort = call.bearers.size === 0;
    }
    const { byAddress } = call;
    if (!byAddress?.isReleased || byAddress.isReleasedAtPdf) return;
    byAddress.isReleasedAtPdf = true;
    call.owesAbort ||= call.bearers.size === 0;
  }

  /**
   * The context that a packet for that port comes out on, or `false`. A port belongs to the newest call that has
   * a bearer for it at the PDF. Without that bearer, the packet takes the primary context (TS 29.207 §5.1.6).
   */
  downlinkContext({ ue, firstPort }, line, port) {
    const bearer = this.calls
      .filter((call) => call.ue === ue && call.firstPort === firstPort)
      .flatMap(({ bearers }) => [...bearers])
      .findLast(({ lines }) => lines.includes(line));
    if (bearer === undefined || bearer.isGone) return this.passesOnPrimary(ue, `down ${port}`) && ue.primary;
    return bearer.open.has(`down ${port}`) && !bearer.isLost && bearer.context;
  }

  passesOnPrimary(ue, gate) {
    return (
      ue.primary.isActive && !this.calls.some((call) => call.ue === ue && call.byAddress?.closed.has(gate))
    );
  }

  passesUplink(context, port) {
    const bearer = this.bearers.find((each) => each.context === context);
    return bearer?.isLost === false && bearer.open.has(`up ${port}`);
  }
}
