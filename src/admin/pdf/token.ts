import { z } from 'zod';
import { formatAddress, parseAddress } from '../../net/address.js';
import type { Pdf } from '../../pdf/pdf.js';
import { ApiError } from '../errors.js';
import { parsedText, type Route, route } from '../route.js';
import { hexOf } from '../views.js';
import { tokens } from './schemas.js';

/** Rx carries no authorisation token to the UE, so a UE in a lab fetches its token from this route. */
export function tokenRoute(pdf: Pdf): Route {
  return route({
    name: 'getTokens',
    method: 'GET',
    url: '/v1/tokens/{address}',
    summary: "The binding information of each Rx session at a UE's address, the newest first",
    path: z.strictObject({ address: parsedText("The UE's IP address", parseAddress) }),
    response: tokens,
    handle({ path: { address } }) {
      const found = pdf.findTokens(address);
      if (found === undefined)
        throw new ApiError('forbidden', 'tokens are given out only if gq.tokenLookup is set');
      if (found.length === 0)
        throw new ApiError('not-found', `no Rx session has media for ${formatAddress(address)}`);
      return {
        bindings: found.map(({ token, flows }) => ({
          session: pdf.sessions.find(token)?.id,
          token: hexOf(token),
          flows,
        })),
      };
    },
  });
}
