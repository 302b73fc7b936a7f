import assert from 'node:assert/strict';
import { Rejection } from '../../../dist/protocols/gtp/causes.js';
import { decodeElements, encodeElements } from '../../../dist/protocols/gtp/elements.js';
import { decodeGtp, encodeGtp } from '../../../dist/protocols/gtp/header.js';
import { decodePco, encodePco } from '../../../dist/protocols/gtp/pco.js';
import { decodePpp, encodePpp } from '../../../dist/protocols/gtp/ppp.js';
import { buildQos, limitQos, readQos } from '../../../dist/protocols/gtp/qos.js';
import { decodeTft, encodeTft } from '../../../dist/protocols/gtp/tft.js';
import * as formats from '../formats.js';
import { capturedOn, PCO, QOS_PROFILES, tfts } from '../seeds.js';

export function controlMessages() {
  const others = { pco: PCO, msisdn: '15550100', imei: '3520990017614823', ratType: 1, teardown: true };
  const more = tfts().map((tft) =>
    encodeGtp({ type: 16, teid: 1, sequence: 1 }, encodeElements({ ...others, tft })),
  );
  return [...capturedOn(2123), ...more];
}

const EXTENDED_HEADER = Buffer.from('3601000c00000000000100c00100018501000000', 'hex');

export const GTP_TARGETS = {
  'gtp-header': {
    format: formats.GTP_C,
    seeds: () => [...capturedOn(2123), EXTENDED_HEADER],
    check(bytes) {
      const message = decodeGtp(bytes);
      if (message.malformed) return message.malformed;
      assert.deepEqual(decodeGtp(encodeGtp(message, message.payload)), {
        ...message,
        unsupportedExtension: undefined,
      });
    },
  },
  'gtp-elements': {
    format: formats.GTP_ELEMENTS,
    seeds: () => controlMessages().map((message) => message.subarray(12)),
    check(bytes) {
      const { elements, incorrect, fault } = decodeElements(bytes);
      if (fault || incorrect.length > 0) return fault?.message ?? `${incorrect[0]} is incorrect`;
      assert.deepEqual(decodeElements(encodeElements(elements)), { elements, incorrect, fault });
    },
  },
  qos: {
    seeds: () => QOS_PROFILES,
    check(bytes) {
      const { qos } = decodeElements(
        Buffer.concat([Buffer.of(135, bytes.length >> 8, bytes.length), bytes]),
      ).elements;
      if (qos === undefined) return 'it is incorrect';
      const asked = readQos(qos);
      assert.deepEqual(readQos(buildQos(asked)).maximumRate, asked.maximumRate);
      const limited = limitQos(qos, {
        trafficClass: 'streaming',
        maximumRate: { uplink: 64_000, downlink: 64_000 },
      });
      const { trafficClass, maximumRate, guaranteedRate } = readQos(limited);
      assert.equal(limited.length, qos.length);
      assert.notEqual(trafficClass, 'conversational');
      assert(maximumRate.uplink <= 64_000 && maximumRate.downlink <= 64_000);
      assert(!Object.values(guaranteedRate).some((rate) => rate > 64_000));
    },
  },
  tft: {
    format: formats.TFT,
    seeds: tfts,
    refusal: Rejection,
    check(bytes) {
      const tft = decodeTft(bytes);
      // A mask that is a prefix comes back with its length.
      const plain = (value) => JSON.stringify(value, (key, field) => (key === 'length' ? undefined : field));
      assert.deepEqual(JSON.parse(plain(decodeTft(encodeTft(tft)))), JSON.parse(plain(tft)));
    },
  },
  pco: {
    format: formats.PCO,
    seeds: () => [PCO],
    check(bytes) {
      const items = decodePco(bytes);
      for (const packet of items.flatMap(({ content }) => decodePpp(content) ?? []))
        assert.deepEqual(decodePpp(encodePpp(packet)), packet);
      if (items.length === 0) return 'it has no item';
      // TS 24.008 §10.5.6.3.
      if (bytes.length <= 251) assert.deepEqual(decodePco(encodePco(items)), items);
      else assert((encodePco(items)?.length ?? 0) <= 251);
    },
  },
};
