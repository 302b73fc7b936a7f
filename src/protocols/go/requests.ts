import { MAX_UNSIGNED32 } from '../../base/validation.js';
import type { Binding, FlowIdentifier } from '../../media/binding.js';
import type { Oid } from '../cops/provisioning/ber.js';
import {
  attributeFault,
  columnCount,
  type Instance,
  type ValuesOf,
  writeInstance,
} from '../cops/provisioning/classes.js';
import { malformed } from '../cops/provisioning/errors.js';
import { DeviceId, PrcSupport } from '../cops/provisioning/framework.js';
import { Instances, nextInList, pointerTo, unknownClassFault } from '../cops/provisioning/instances.js';
import { ItemWriter, readItems } from '../cops/provisioning/objects.js';
import type { Handle, RequestMessage } from '../cops/state-messages.js';
import { readAddressRequest, writeAddressRequest } from './address-binding.js';
import { type Capabilities, CONTEXTS, type GoRequest, orUnusable, type Unusable } from './message-model.js';
import {
  ADVERTISED_CLASSES,
  AuthReqCap,
  AuthReqDecCap,
  AuthReqEvent,
  BindingInfo,
  FlowId,
  NOTIFY_CLASSES,
} from './pib.js';

const CAPABILITY_CLASSES = [PrcSupport, DeviceId, AuthReqCap, AuthReqDecCap];

export function encodeRequest(handle: Handle, request: GoRequest): RequestMessage {
  const writer = new ItemWriter();
  if (request.kind === 'capabilities') writeCapabilities(writer, request);
  else if (request.kind === 'addresses') writeAddressRequest(writer, request);
  else writeBindings(writer, request.bindings);
  const context = request.kind === 'capabilities' ? CONTEXTS.capabilities : CONTEXTS.create;
  return { operation: 'REQ', handle, context, clientInformation: writer.finish() };
}

function writeCapabilities(writer: ItemWriter, capabilities: Capabilities): void {
  const { description, maxBindings, maxFlows, maxIcids, maxMessageLength } = capabilities;
  for (const [index, type] of ADVERTISED_CLASSES.entries()) {
    const supportedAttrs = leadingBits(columnCount(type));
    writeInstance(writer, PrcSupport, index + 1, { supportedPrc: type.entry, supportedAttrs });
  }
  writeInstance(writer, DeviceId, 1, {
    descr: description,
    maxMsg: maxMessageLength ?? MAX_UNSIGNED32,
    maxContexts: MAX_UNSIGNED32,
  });
  writeInstance(writer, AuthReqCap, 1, { bindingInfos: maxBindings, flowIds: maxFlows });
  writeInstance(writer, AuthReqDecCap, 1, { icids: maxIcids });
}

function leadingBits(count: number): Uint8Array {
  const octet = (_: unknown, index: number) => 0xff00 >> Math.min(count - index * 8, 8);
  return Uint8Array.from({ length: Math.ceil(count / 8) }, octet);
}

function writeBindings(writer: ItemWriter, bindings: readonly Binding[]): void {
  const bindingInfos = pointerTo(BindingInfo, bindings.length > 0 ? 1 : undefined);
  writeInstance(writer, AuthReqEvent, 1, { bindingInfos });
  let firstId = 1;
  for (const [index, { token, flows }] of bindings.entries()) {
    writeInstance(writer, BindingInfo, index + 1, {
      token,
      flowIds: pointerTo(FlowId, flows.length > 0 ? firstId : undefined),
      next: nextInList(BindingInfo, index, bindings.length),
    });
    for (const [position, { component, flow }] of flows.entries()) {
      writeInstance(writer, FlowId, firstId + position, {
        flowId: component * 0x10000 + flow,
        next: nextInList(FlowId, position, flows.length, firstId),
      });
    }
    firstId += flows.length;
  }
}

export function readRequest({ clientInformation }: RequestMessage): GoRequest | Unusable {
  return orUnusable((): GoRequest => {
    const instances = new Instances(NOTIFY_CLASSES);
    let unknown: Oid | undefined;
    for (const data of clientInformation) {
      for (const item of readItems(data)) {
        if (item.kind !== 'instance') throw malformed('it holds something other than instances');
        if (!instances.add(item.prid, item.values)) unknown ??= item.prid;
      }
    }
    const event = instances.only(AuthReqEvent);
    // A PEP may tell of capabilities that Go has no use for.
    if (event === undefined && CAPABILITY_CLASSES.some((type) => instances.has(type))) {
      return { kind: 'capabilities', ...readCapabilities(instances) };
    }
    if (unknown !== undefined) throw unknownClassFault(unknown);
    const addresses = readAddressRequest(instances);
    if (event === undefined && addresses !== undefined) return addresses;
    if (event === undefined) throw malformed(`it has neither capabilities nor a ${AuthReqEvent.name}`);
    const bindings = instances.list(event, 'bindingInfos', BindingInfo);
    return { kind: 'request', bindings: bindings.map((binding) => readBinding(instances, binding)) };
  });
}

function readCapabilities(instances: Instances): Capabilities {
  const requests = instances.only(AuthReqCap)?.values;
  const { descr = '', maxMsg = MAX_UNSIGNED32 } = instances.only(DeviceId)?.values ?? {};
  return {
    description: descr,
    maxBindings: requests?.bindingInfos ?? 0,
    maxFlows: requests?.flowIds ?? 0,
    maxIcids: instances.only(AuthReqDecCap)?.values.icids ?? 0,
    ...(maxMsg > 0 && maxMsg < MAX_UNSIGNED32 && { maxMessageLength: maxMsg }),
  };
}

function readBinding(instances: Instances, binding: Instance<ValuesOf<typeof BindingInfo>>): Binding {
  const flows = instances.list(binding, 'flowIds', FlowId).map(({ values }) => readFlowId(values.flowId));
  if (flows.length === 0) throw attributeFault(binding, 'flowIds', 'is the null pointer');
  return { token: binding.values.token, flows };
}

/** The four octets of TS 24.008 §10.5.6.12, as one number. */
export function readFlowId(flowId: number): FlowIdentifier {
  return { component: flowId >>> 16, flow: flowId & 0xffff };
}
