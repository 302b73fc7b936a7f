// What the standards and docs/faults.md say should come of calls and faults. It knows nothing of the servers.
//
// A gate is named by its direction and port: `down 10002` to the UE, `up 20002` to the far end.

const PASSING = { sendrecv: ['up', 'down'], sendonly: ['up'], recvonly: ['down'], inactive: [] };

const both = (one, other) => new Set([...one].filter((gate) => other.has(gate)));

/** One AF session. Its `state` is what the AF believes, and is replaced when an AAR succeeds. */
export class ModelCall {
  /** `media` has the mode of each `m=` line as the UE gives it, or `removed`. `dialogues` are numbers. */
  state = { media: ['sendrecv'], dialogues: [], isConfirmed: false, hasEarlyMedia: false };
  /** What the PDF wants open. */
  open = new Set();
  /** By the index of its `m=` line. Each stays until the PDF knows that it has gone. */
  bearers = new Map();
  /** As the AF has it. */
  ending;
  /** Whether the PDF has a session. */
  isKnown = false;
  owesAbort = false;

  constructor(serial, ue) {
    this.serial = serial;
    this.ue = ue;
  }

  /** Each RTCP port is the next one. */
  uePort(line) {
    return 10_000 + 8 * this.serial + 2 * line;
  }

  farPort(line, dialogue) {
    return this.uePort(line) + 10_000 * (dialogue + 1);
  }

  /** RTCP is open as long as its media exists, and media only once it is confirmed or early media is let. */
  gatesOf({ media, dialogues, isConfirmed, hasEarlyMedia }) {
    const gates = media.flatMap((mode, line) =>
      dialogues.flatMap((dialogue) => {
        if (mode === 'removed') return [];
        const ports = { down: this.uePort(line), up: this.farPort(line, dialogue) };
        const passing = isConfirmed || hasEarlyMedia ? PASSING[mode] : [];
        return [
          `down ${ports.down + 1}`,
          `up ${ports.up + 1}`,
          ...passing.map((way) => `${way} ${ports[way]}`),
        ];
      }),
    );
    return new Set(gates);
  }

  /** An AAR has reached the PDF. One that fails closes what it would close, and opens nothing. */
  update(next, isAccepted) {
    const wanted = this.gatesOf(next);
    const isFork = next.dialogues.length > 1;
    const ofLast = this.gatesOf({ ...next, dialogues: next.dialogues.slice(-1) });
    if (!isAccepted) this.open = both(this.open, wanted);
    else this.open = isFork ? new Set([...this.open, ...ofLast]) : wanted;
    if (isAccepted) this.state = next;
    this.isKnown = true;
    for (const [line, bearer] of this.bearers) bearer.isDoomed ||= next.media[line] === 'removed';
  }

  /** The PDF lets go of the session. */
  release() {
    this.isKnown = false;
    this.open = new Set();
    for (const bearer of this.bearers.values()) bearer.isDoomed = true;
  }

  /** The gates of one bearer that the PDF wants open. */
  openOn(line) {
    const isOfLine = (gate) =>
      (Number(gate.split(' ')[1]) % 10_000) >> 1 === (this.uePort(line) % 10_000) >> 1;
    return new Set(this.bearers.get(line).isDoomed ? [] : [...this.open].filter(isOfLine));
  }
}

export class Model {
  calls = [];
  isGoUp = true;
  isGqUp = true;

  /** Those that exist at the GGSN. */
  get bearers() {
    return this.calls.flatMap(({ bearers }) => [...bearers.values()]).filter(({ isGone }) => !isGone);
  }

  /** The PDF's timers for released sessions and removed media run out. */
  passTime() {
    for (const bearer of this.bearers) bearer.isRevoked ||= bearer.isDoomed;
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
    }
  }

  #synchronise(call) {
    for (const [line, bearer] of call.bearers) {
      bearer.open = call.openOn(line);
      bearer.isLostAtPdf = bearer.isLost;
      bearer.isGone ||= bearer.isRevoked;
      if (bearer.isGone) call.bearers.delete(line);
      call.owesAbort = call.bearers.size === 0;
    }
  }

  /** Where a packet comes out. Downlink that matches no gate takes the primary context (TS 29.207 §5.1.6). */
  fateOf(call, line, gate) {
    const bearer = call.bearers.get(line);
    if (bearer === undefined || bearer.isGone) return gate.startsWith('down') ? 'on the primary' : 'dropped';
    return bearer.open.has(gate) && !bearer.isLost ? 'on its bearer' : 'dropped';
  }
}
