import type { ServiceInformation } from '../../media/service-information.js';
import { type Avp, type AvpDefinition, type Avps, echo } from '../../protocols/diameter/avp.js';
import { GROUPED } from '../../protocols/diameter/avp-types.js';
import { DiameterError, ResultCode } from '../../protocols/diameter/results.js';
import { Gq, GqResult, VENDOR_3GPP } from '../../protocols/gq/dictionary.js';
import { EnforcementError, type ErrorLocation, ServiceInformationError, SessionError } from '../errors.js';

// The PDF's errors as the results of Gq (TS 29.209 §6.4).

const SESSION_RESULTS = {
  limit: ResultCode.resourcesExceeded,
  released: ResultCode.unknownSessionId,
  stopped: ResultCode.tooBusy,
} as const;

/** `information` is what was read from `avps`. An error of any other kind is given back as it is. */
export function refusalFor(error: unknown, avps: Avps, information: ServiceInformation = {}): unknown {
  if (error instanceof SessionError) return new DiameterError(SESSION_RESULTS[error.reason], error.message);
  if (error instanceof EnforcementError) return new DiameterError(ResultCode.unableToComply, error.message);
  if (!(error instanceof ServiceInformationError)) return error;
  const code = error.location.filter ? GqResult.filterRestrictions : GqResult.invalidServiceInformation;
  const failedAvp = failedAvpAt(error.location, avps, information);
  return new DiameterError(code, error.message, {
    vendor: VENDOR_3GPP,
    failed: failedAvp && echo(failedAvp),
  });
}

/** The innermost AVP that contains the fault, for Failed-AVP. */
function failedAvpAt(
  location: ErrorLocation,
  avps: Avps,
  { components = [] }: ServiceInformation,
): Avp | undefined {
  const component = numbered(avps, Gq.mediaComponentDescription, Gq.mediaComponentNumber, location.component);
  if (component === undefined) return undefined;
  const flow = numbered(GROUPED.read(component.data), Gq.mediaSubComponent, Gq.flowNumber, location.flow);
  if (flow === undefined || location.filter === undefined) return flow ?? component;
  const { filters = [] } =
    components
      .find(({ number }) => number === location.component)
      ?.flows?.find(({ number }) => number === location.flow) ?? {};
  return GROUPED.read(flow.data).find(Gq.flowDescription)[filters.indexOf(location.filter)] ?? flow;
}

function numbered(
  avps: Avps,
  group: AvpDefinition,
  key: AvpDefinition<number>,
  number: number | undefined,
): Avp | undefined {
  return avps.find(group).find(({ data }) => GROUPED.read(data).required(key) === number);
}
