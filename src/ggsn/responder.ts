import { systemClock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import { RateLimitedLog } from '../base/rate-limit.js';
import type { GateEngine } from '../engine/engine.js';
import { TableFullError } from '../engine/table/errors.js';
import { type Address, formatAddress } from '../net/address.js';
import { Cause, Rejection } from '../protocols/gtp/causes.js';
import type { Request, Response } from '../protocols/gtp/endpoint.js';
import { MessageType } from '../protocols/gtp/message-types.js';
import { MAX_PATHS, type Paths } from './paths.js';
import type { ProcedureEnvironment } from './procedures/context-request.js';
import { createContext } from './procedures/create.js';
import { deleteContext } from './procedures/delete.js';
import { updateContext } from './procedures/update.js';

/** The most refusals that are logged each second, since anyone who reaches the port can cause one. */
const LOGGED_REFUSALS = 100;

export interface ResponderOptions {
  readonly environment: ProcedureEnvironment;
  readonly engine: GateEngine;
  readonly paths: Paths;
  readonly restartCounter: number;
  readonly log: Log;
}

/** Answers the SGSNs' requests. A response is sent only once every worker enforces the change. */
export class Responder {
  readonly #options: ResponderOptions;
  readonly #refusals: RateLimitedLog;

  constructor(options: ResponderOptions) {
    this.#options = options;
    this.#refusals = new RateLimitedLog(options.log, systemClock, LOGGED_REFUSALS);
  }

  async respond(request: Request): Promise<Response | undefined> {
    const { engine, paths, restartCounter } = this.#options;
    const { gsnAddress: sgsn = request.source, recovery } = request.fault
      ? ({} as Request['elements'])
      : request.elements;
    const needsPath = request.fault === undefined && request.type !== MessageType.deleteRequest;
    const release = needsPath && paths.hasRoomFor(sgsn) ? paths.hold(sgsn) : undefined;
    let response: Response | undefined;
    try {
      if (!paths.noteMessage(sgsn, recovery)) return undefined;
      response = await this.#dispatch(request, sgsn);
    } finally {
      release?.();
    }
    await engine.settled();
    if (response === undefined || request.type === MessageType.deleteRequest) return response;
    return { teid: response.teid, elements: { ...response.elements, recovery: restartCounter } };
  }

  async #dispatch(request: Request, sgsn: Address): Promise<Response | undefined> {
    const { environment, paths } = this.#options;
    try {
      if (request.fault !== undefined) throw request.fault;
      if (request.type === MessageType.deleteRequest) return deleteContext(environment, request);
      if (!paths.hasRoomFor(sgsn))
        throw new Rejection(Cause.noResources, `${MAX_PATHS} SGSNs have contexts already`);
      if (request.type === MessageType.updateRequest) return await updateContext(environment, request);
      return await createContext(environment, request);
    } catch (error) {
      if (error instanceof TableFullError)
        return this.#refuse(request, new Rejection(Cause.noMemory, error.message));
      if (error instanceof Rejection) return this.#refuse(request, error);
      throw error;
    }
  }

  /** TS 29.060 §8.2 says which TEID the header takes. */
  #refuse({ teid, elements, source }: Request, { cause, message, pco }: Rejection): Response {
    const connection = this.#options.environment.connections.withTeid(teid);
    const { imsi = connection?.imsi, nsapi, teidControl = connection?.sgsn.teid ?? 0 } = elements;
    const fields = { imsi, nsapi, sgsn: formatAddress(source), cause, why: message };
    this.#refusals.write('info', 'request refused', fields);
    const isUnknown = cause === Cause.nonExistent || cause === Cause.contextNotFound;
    return { teid: isUnknown ? 0 : teidControl, elements: { cause, pco } };
  }
}
