// The UEs of the model-based test, with the procedures that their SGSN carries out for them (TS 29.060 §7.3).

import { parseAddress } from '../../../dist/net/address.js';
import { MessageType } from '../../../dist/protocols/gtp/message-types.js';
import { buildQos } from '../../../dist/protocols/gtp/qos.js';
import { encodeTft } from '../../../dist/protocols/gtp/tft.js';
import { bothWays } from '../../support/media.js';
import { startFarEnd } from '../far-end.js';
import { lowestFree, Sgsn } from './sgsn.js';

const FIRST_NSAPI = 5;
const BEST_EFFORT = { trafficClass: 'background', maximumRate: bothWays(256e6) };

const tftOf = (binding) => binding && encodeTft({ operation: 'none', bindings: [binding] });

/** It has its NSAPI and its downlink TEID from the moment of its Create PDP Context Request. */
class Context {
  constructor(ue, qos, teid = ue.sgsn.freeDataTeid()) {
    const used = [...ue.contexts].map(({ nsapi }) => nsapi);
    this.ue = ue;
    this.ipv4 = ue.address;
    this.nsapi = lowestFree(FIRST_NSAPI, used);
    this.qos = buildQos(qos);
    this.teids = { downlink: teid };
    ue.contexts.add(this);
  }

  get isActive() {
    return this.ue.contexts.has(this);
  }

  async create(elements) {
    try {
      return await this.negotiate(MessageType.createRequest, elements);
    } catch (error) {
      this.forget();
      throw error;
    }
  }

  modify({ qos, binding }) {
    return this.negotiate(MessageType.updateRequest, { qos: buildQos(qos), tft: tftOf(binding) });
  }

  async negotiate(type, elements) {
    const { ue, nsapi, qos, teids } = this;
    const asked = { ...ue.sgsn.identity, nsapi, qos, teidData: teids.downlink, ...elements };
    const response = await ue.sgsn.request(type, ue.ggsnTeid, asked);
    this.qos = response.qos ?? asked.qos;
    this.chargingId ??= response.chargingId;
    teids.uplink = response.teidData ?? teids.uplink;
    return response;
  }

  async deactivate() {
    const { ue, nsapi } = this;
    await ue.sgsn.request(MessageType.deleteRequest, ue.ggsnTeid, { nsapi }).finally(() => this.forget());
  }

  /** Without a word to the GGSN. */
  forget() {
    this.ue.contexts.delete(this);
  }
}

export class Ue {
  contexts = new Set();

  constructor(number) {
    this.address = `10.46.0.${number}`;
    this.imsi = `00101${String(number).padStart(10, '0')}`;
  }

  /** Starts a new session, in place of any that it has. `teid` is for the downlink of the primary context. */
  async attach(sgsn, teid) {
    this.forget();
    this.#register(sgsn);
    this.ggsnTeid = 0;
    this.primary = new Context(this, BEST_EFFORT, teid);
    const { teidControl } = await this.primary.create({
      imsi: this.imsi,
      teidControl: this.controlTeid,
      apn: 'internet',
      endUserAddress: { type: 'ipv4', ipv4: parseAddress(this.address) },
    });
    this.ggsnTeid = teidControl;
  }

  /** Gives the context at once, and the promise of its `response`. */
  activateSecondary({ qos, binding }) {
    const context = new Context(this, qos);
    const response = context.create({ linkedNsapi: this.primary.nsapi, tft: tftOf(binding) });
    return { context, response };
  }

  /** The new SGSN updates each context, with the QoS that it has (TS 23.060 §6.9.1.2.2). */
  async handOver(sgsn) {
    for (const { teids } of this.contexts) teids.downlink = undefined;
    this.#register(sgsn);
    for (const { teids } of this.contexts) teids.downlink = sgsn.freeDataTeid();
    const elements = { imsi: this.imsi, teidControl: this.controlTeid };
    await Promise.all([...this.contexts].map((each) => each.negotiate(MessageType.updateRequest, elements)));
  }

  async detach() {
    await this.sgsn.request(MessageType.deleteRequest, this.ggsnTeid, { nsapi: FIRST_NSAPI, teardown: true });
    this.forget();
  }

  /** Without a word to the GGSN. */
  forget() {
    this.contexts.clear();
    this.sgsn?.ues.delete(this);
  }

  #register(sgsn) {
    this.sgsn?.ues.delete(this);
    this.sgsn = sgsn;
    this.controlTeid = sgsn.freeControlTeid();
    sgsn.ues.add(this);
  }
}

/** Two SGSNs and the far end. For a downlink packet that passes, `probe` gives the context that gets it. */
export async function startTwoSgsns({ gn, sgsn, otherSgsn, farEnd: address }) {
  const markerUes = [new Ue(250), new Ue(251)];
  const markerContexts = () => markerUes.map(({ primary }) => primary);
  const farEnd = await startFarEnd({ gn, address, markerContexts });
  const onDownlink = (bytes, context) =>
    farEnd.noteDownlink(bytes, context ?? 'on a TEID that is not in use');
  const sgsns = await Promise.all([sgsn, otherSgsn].map((each) => Sgsn.start(each, gn, onDownlink)));
  for (const [index, ue] of markerUes.entries()) ue.sgsn = sgsns[index];
  return {
    sgsns,
    markerUes,
    probe: farEnd.probe,
    echo: () => Promise.all(sgsns.map((each) => each.echo())),
    close() {
      for (const each of [...sgsns, farEnd]) each.close();
    },
  };
}
