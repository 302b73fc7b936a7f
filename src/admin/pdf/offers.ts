import { z } from 'zod';
import { messageOf } from '../../base/errors.js';
import type { Log } from '../../base/log.js';
import type { ServiceInformation } from '../../media/service-information.js';
import type { AfListener } from '../../pdf/api.js';
import type { Pdf } from '../../pdf/pdf.js';
import type { Session } from '../../pdf/session.js';
import { serviceInformationOf } from '../../protocols/sdp/offer-answer.js';
import { limitToCommitted } from '../../protocols/sdp/provisional.js';
import { ApiError } from '../errors.js';
import { type Route, route } from '../route.js';
import { direction } from '../schemas.js';
import * as schemas from './schemas.js';
import { sessionAt, sessionPath } from './search.js';
import { applyChange } from './sessions.js';
import { viewSession } from './views.js';

/** The admin API acts as the AF of the sessions that it creates, and ignores their events. */
const LISTENER: AfListener = {};

const answer = z.string().describe("The other end's SDP");

const offerAnswer = z.strictObject({
  offer: z.string().describe("The offerer's SDP"),
  answer,
  offerer: z.enum(['ue', 'far-end']).describe('`ue` is the end whose bearers are authorised'),
  earlyMedia: z
    .array(direction)
    .optional()
    .describe('For a call that is still ringing: the only directions in which media may flow'),
  sourcePrefix: z.boolean().optional().describe('Narrows each IPv6 filter to the /64 of its sender'),
});

const createBody = offerAnswer.extend({
  answer: answer.optional().describe("The other end's SDP. Without it, no media may flow"),
  icid: z.string().min(1).optional().describe('The IMS charging identifier'),
});

const update = offerAnswer.extend({
  provisional: z
    .boolean()
    .optional()
    .describe('The answer to a re-INVITE that has had no 200 OK yet. It closes gates, but opens none'),
});

/** The routes by which a lab with no Diameter AF has media authorised. */
export function offerRoutes(pdf: Pdf, log: Log): Route[] {
  const logWarnings = (id: string, warnings: readonly string[] | undefined) => {
    if (warnings) log.warn({ id, warnings }, "parts of a session's SDP were passed over or guessed");
  };
  return [
    route({
      name: 'createSession',
      method: 'POST',
      url: '/v1/sessions',
      summary:
        'Opens a session from an SDP offer and answer, and gives its token. It lasts until it is revoked',
      body: createBody,
      status: 201,
      response: schemas.session,
      async handle({ body }) {
        const icid = body.icid === undefined ? undefined : Buffer.from(body.icid);
        const { information, warnings } = readExchange(body);
        const session = await applyChange(() => pdf.sessions.open(LISTENER, { ...information, icid }));
        await enforceOrRelease(session, log);
        log.info({ id: session.id }, 'session opened through the admin API');
        logWarnings(session.id, warnings);
        return { ...viewSession(session), warnings };
      },
    }),
    route({
      name: 'updateSession',
      method: 'PUT',
      url: '/v1/sessions/{id}',
      summary: "Takes a session's latest offer and answer. It answers once every GGSN acts on them",
      path: sessionPath,
      body: update,
      response: schemas.session,
      async handle({ path: { id }, body }) {
        const session = sessionAt(pdf, id);
        if (session.listener !== LISTENER)
          throw new ApiError('conflict', `the media of the session ${id} are for its AF to describe`);
        const { description } = session;
        const { information, warnings } = readExchange(body, description);
        logWarnings(id, warnings);
        await applyChange(() =>
          session.update(body.provisional ? limitToCommitted(information, description) : information),
        );
        if (session.isReleased) throw new ApiError('conflict', 'the session has been revoked meanwhile');
        return { ...viewSession(session), warnings };
      },
    }),
  ];
}

/** The client of a failed request never learns the session's id, and so could not revoke it. */
async function enforceOrRelease(session: Session, log: Log): Promise<void> {
  try {
    await session.enforce();
  } catch (error) {
    session.release().catch((failure) => log.debug(messageOf(failure)));
    throw new ApiError('not-enforced', `no session is opened, because ${messageOf(error)}`);
  }
}

function readExchange(
  body: z.output<typeof createBody>,
  previous?: Pick<ServiceInformation, 'components' | 'groups'>,
): { information: ServiceInformation; warnings: string[] | undefined } {
  const earlyMedia = body.answer === undefined ? [] : body.earlyMedia;
  const warnings: string[] = [];
  const information = serviceInformationOf({ ...body, earlyMedia, previous }, (each) => warnings.push(each));
  return { information, warnings: warnings.length > 0 ? warnings : undefined };
}
