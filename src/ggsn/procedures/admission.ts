import { Cause, Rejection } from '../../protocols/gtp/causes.js';
import { need } from '../../protocols/gtp/elements.js';
import type { Request } from '../../protocols/gtp/endpoint.js';
import { decodePco, PcoId, policyRejection } from '../../protocols/gtp/pco.js';
import { isRealTime, limitQos, readQos } from '../../protocols/gtp/qos.js';
import { type Apn, networkIdentifierOf } from '../apn.js';
import type { Bearer } from '../bearer.js';
import { limitToAuthorisation } from '../pep/qos-mapping.js';
import type { ApnSettings } from '../settings.js';
import type { ContextRequest, ProcedureEnvironment } from './context-request.js';

/** The well-known APN for emergency services (GSMA IR.88). */
const EMERGENCY_APN = 'sos';

/** The IMSI. A UE without a SIM is known by its IMEI, and may make only emergency calls (TS 29.060 §7.3.1). */
export function identifySubscriber(request: Request, { settings }: Apn): string {
  const { imsi, imei, apn = '' } = request.elements;
  if (imsi !== undefined || imei === undefined || request.incorrect.includes('imsi'))
    return need(request, 'imsi');
  if (settings.emergency ?? networkIdentifierOf(apn) === EMERGENCY_APN) return `imei-${imei}`;
  throw new Rejection(Cause.mandatoryIeMissing, 'it has no imsi, and the APN takes no emergency contexts');
}

/** Refuses binding information where Go is off, and on a signalling context (TS 29.207 §4.3.1.5). */
export function checkBindingAllowed(
  { pep }: ProcedureEnvironment,
  request: Request,
  { bindings }: ContextRequest,
  apn: Apn,
): void {
  if (bindings.length === 0) return;
  if (!pep.isEnabled(apn.settings))
    throw policyRejection('bindingInformationNotAllowed', 'Go is off for the APN');
  if (decodePco(request.elements.pco).some(({ id }) => id === PcoId.imsSignalling)) {
    throw policyRejection(
      'bindingInformationNotAllowed',
      'a signalling context takes no binding information',
    );
  }
}

/**
 * Refuses a downlink tunnel that a static context uses. Signalling cannot evict that context, and its packets
 * must not reach this UE.
 */
export function checkTunnelNotStatic({ statics }: ProcedureEnvironment, { peer }: ContextRequest): void {
  if (statics.sendsTo(peer))
    throw new Rejection(
      Cause.mandatoryIeIncorrect,
      `a static context sends to its TEID Data I, ${peer.teid}`,
    );
}

/** Lowers a bearer's QoS to the APN's maximum, and then to the PDF's authorisation or else the local policy. */
export function grantQos({ pep }: ProcedureEnvironment, { settings }: Apn, bearer: Bearer): Bearer {
  const qos = limitQos(bearer.qos, { maximumRate: settings.maxRate });
  if (bearer.authorisation !== undefined)
    return { ...bearer, qos: limitToAuthorisation(qos, bearer.authorisation) };
  return {
    ...bearer,
    qos: bearer.isSecondary && pep.isEnabled(settings) ? limitToLocalPolicy(qos, settings) : qos,
  };
}

/** The QoS of a secondary context that has no binding information, where Go is on (TS 29.207 §4.3.1.5). */
function limitToLocalPolicy(profile: Uint8Array, { localQos }: ApnSettings): Uint8Array {
  if (!isRealTime(readQos(profile))) return profile;
  if (localQos === undefined)
    throw policyRejection('missingBindingInformation', 'a real-time context needs binding information');
  const { trafficClass, maxRate } = localQos;
  return limitQos(profile, {
    trafficClass,
    handlingPriority: trafficClass === 'interactive' ? 1 : undefined,
    maximumRate: maxRate,
  });
}
