import { InputError } from '../base/errors.js';
import { quote } from '../base/text.js';
import { type Filter, formatFilter } from '../net/filter.js';

/** The component, flow and filter at fault. All are absent if the fault is in the message as a whole. */
export interface ErrorLocation {
  readonly component?: number;
  readonly flow?: number;
  readonly filter?: Filter;
}

/**
 * None of the service information was applied. If `location.filter` is set, that filter violates TS 29.209
 * §6.5.8.
 */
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

/** The PDF has stored the change, but a GGSN has not confirmed that it enforces it. */
export class EnforcementError extends Error {
  override readonly name = 'EnforcementError';
  readonly reason: 'failure' | 'link-lost' | 'timeout';

  constructor(reason: EnforcementError['reason'], message: string) {
    super(message);
    this.reason = reason;
  }
}

const FAILURES = {
  failure: 'reported a failure',
  'link-lost': 'cannot be reached',
  timeout: 'did not report in time',
} as const;

export function enforcementError(reason: EnforcementError['reason'], pepId: string): EnforcementError {
  return new EnforcementError(reason, `the GGSN ${quote(pepId)} ${FAILURES[reason]}`);
}
