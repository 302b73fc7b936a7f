/** Names an IP flow by its media component and its number there, both counted from 1 (TS 29.207 Annex C). */
export interface FlowIdentifier {
  readonly component: number;
  readonly flow: number;
}

/** One set of binding information (TS 29.207 §4.1). */
export interface Binding {
  readonly token: Uint8Array;
  readonly flows: readonly FlowIdentifier[];
}
