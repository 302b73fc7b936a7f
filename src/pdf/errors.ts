import { InputError } from '../base/errors.js';
import { type Filter, formatFilter } from '../net/filter.js';

/** The part of the service information that is at fault, as far as there is one. */
export interface ErrorLocation {
  readonly component?: number;
  readonly flow?: number;
  readonly filter?: Filter;
}

/** The service information was refused whole. With a `filter`, that one breaks TS 29.209 §6.5.8. */
export class ServiceInformationError extends InputError {
  override readonly name = 'ServiceInformationError';
  readonly location: ErrorLocation;

  constructor(location: ErrorLocation, cause: string) {
    const { component, flow, filter } = location;
    const parts = [
      component !== undefined &&
        (flow === undefined ? `component ${component}` : `flow <${component},${flow}>`),
      filter && `filter "${formatFilter(filter)}"`,
      cause,
    ];
    super(parts.filter(Boolean).join(': '));
    this.location = location;
  }
}

/** The PDF can open no more sessions, or the one in question has been released. Nothing changed. */
export class SessionError extends Error {
  override readonly name = 'SessionError';
  readonly reason: 'limit' | 'released' | 'stopped';

  constructor(reason: SessionError['reason'], message: string) {
    super(message);
    this.reason = reason;
  }
}

/** The PDF has taken the change, and a GGSN has not confirmed that it acts on it. */
export class EnforcementError extends Error {
  override readonly name = 'EnforcementError';
  readonly reason: 'failure' | 'link-lost' | 'timeout';

  constructor(reason: EnforcementError['reason'], message: string) {
    super(message);
    this.reason = reason;
  }
}
