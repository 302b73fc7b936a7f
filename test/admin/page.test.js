import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { setUp, toPort } from '../ggsn/network.js';
import { audio, RTP, setUp as setUpPdf } from '../gq/pdf.js';
import { startPep } from '../protocols/cops/peers.js';
import { serveAdmin, servePdfAdmin } from '../support/admin.js';
import { temporaryPath } from '../support/files.js';
import { testNeeding } from '../support/needs.js';
import { hexOf } from '../support/octets.js';
import { startCli } from '../support/server.js';
import { until } from '../support/sockets.js';
import { exchange } from './sdp.js';

const test = testNeeding('chromium');

const MARKUP = '<img src=x onerror="document.title=1"><b>bold</b>';

/** It resolves no name, so that its own background traffic goes nowhere. */
async function openBrowser(t, options) {
  const browser = await chromium.launch({
    executablePath: execFileSync('sh', ['-c', 'command -v chromium'], { encoding: 'utf8' }).trim(),
    args: ['--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  t.teardown(() => browser.close());
  return browser.newPage(options);
}

test.serial('the page shows contexts, rates and explanations, with markup as text', async (t) => {
  const network = await setUp(t, { apn: { name: MARKUP } });
  const { engine, sgsn, down } = network;
  const token = '0123456789abcdef';
  const admin = await serveAdmin(t, network, token);
  const page = await openBrowser(t, {
    viewport: { width: 360, height: 740 },
    httpCredentials: { username: '', password: token },
  });
  const [faults, hosts] = [[], new Set()];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  page.on('request', (request) => hosts.add(new URL(request.url()).host));
  const shows = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();

  const response = await page.goto(`http://${admin.address}/`);
  t.regex(response.headers()['content-security-policy'], /^default-src 'none'; script-src 'self';/);
  await shows('#contexts', 'There are no contexts yet.');

  await sgsn.create({ apn: MARKUP });
  const gates = [{ filter: 'permit out 17 from any to any 5002' }];
  engine.addUe('10.99.0.1', [{ name: MARKUP, teid: 7, gates }]);
  for (let teid = 100; teid < 120; teid++) engine.addUe(`10.99.0.${teid}`, [{ name: `ue${teid}`, teid }]);
  await down(toPort(5002, '10.99.0.1'));
  await shows('article h3', MARKUP);
  await shows('article p', `APN ${MARKUP}`);
  await shows('#summary', MARKUP);
  await shows('.rule', /closed.*5002.*1 dropped/);
  await shows('#dropped .legend', /gate-closed \d+ \(1 in all\)/);
  await until(async () => {
    await down(toPort(9));
    return /downlink [1-9]/.test(await page.textContent('#forwarded .legend'));
  });

  await page.fill('#packet', 'udp 198.51.100.7:9 > 10.99.0.1:5002');
  await page.press('#packet', 'Enter');
  await shows('#explanation .notice', 'Dropped on the downlink: gate-closed');
  await shows('#explanation li', MARKUP);
  t.is(await page.locator('main img, article b, #explanation b').count(), 0);
  t.is(await page.evaluate('document.documentElement.scrollWidth'), 360);

  await page.click('text=Next');
  await shows('article h3', 'ue119');
  t.is(await page.locator('article').count(), 2);
  await page.selectOption('#contexts select', 'teid');
  await page.fill('#contexts input', '105');
  await page.press('#contexts input', 'Enter');
  await until(async () => (await page.locator('article h3').allTextContents()).join() === 'ue105 static');
  t.deepEqual([faults, [...hosts]], [[], [admin.address]]);

  await page.fill('#packet', '<b>');
  await page.press('#packet', 'Enter');
  await shows('#explanation .notice', 'packet "<b>": expected');
  await admin.stop();
  await shows('#fault', 'The server does not answer.');
});

test.serial("the PDF's page shows peers, sessions and refusals, with markup as text", async (t) => {
  const { pdf, connectAf, connectPep } = await setUpPdf(t);
  const admin = await servePdfAdmin(t, pdf);
  const page = await openBrowser(t, { viewport: { width: 360, height: 740 } });
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.message));
  page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
  const shows = (selector, text) => page.locator(selector, { hasText: text }).first().waitFor();
  await page.goto(`http://${admin.address}/`);
  await shows('#sessions', 'There are no sessions yet.');

  const [af, pep] = [await connectAf(), await connectPep()];
  startPep(t, pdf.port, { pepId: MARKUP });
  const components = [{ ...audio('disabled'), applicationId: `app ${MARKUP}` }];
  const { token } = await af.openSession().send({ components, icid: Buffer.from(MARKUP) });
  await pep.establish(7, token, [RTP]);
  await pep.request(8, token, [{ component: 9, flow: 9 }]);
  const lines = [`i=${MARKUP}`, `a=label:${MARKUP}`];
  await admin.call('POST', '/v1/sessions', exchange('10.45.0.9', { media: '<b>audio</b>', lines }));
  await shows('#peers h3', MARKUP);
  await shows('#sessions p', `ICID ${MARKUP}`);
  await shows('#sessions .rule', `audio · app ${MARKUP} · disabled · class A`);
  await shows('#sessions .rule', /^closedpermit out 17/);
  await shows('#sessions .rule', 'ggsn-1 · handle 00000007 · GCID 00000007');
  await shows('#sessions .rule', 'other · enabled · class F');
  await shows('#decisions .legend', /authorise \S+ \(1 in all\)/);
  await shows('#failures .legend', /DEC refuse \S+ \(1 in all\)/);
  t.is(await page.locator('main img, article b').count(), 0);
  t.is(await page.evaluate('document.documentElement.scrollWidth'), 360);

  await page.selectOption('#sessions select', 'icid');
  await page.fill('#sessions input', MARKUP);
  await page.press('#sessions input', 'Enter');
  await until(async () => (await page.locator('#sessions h3 small').allTextContents()).join() === 'Gq');
  t.deepEqual(faults, []);
});

test.serial("the lab's report shows markup in names, SDP and an ICID as text", async (t) => {
  const [scenario, report] = ['call.json', 'call.html'].map((name) => temporaryPath(t, name));
  const sdp = (port) => `m=audio ${port} RTP/AVP 97\na=label:${MARKUP}\n`;
  const steps = [
    { note: `phase ${MARKUP}` },
    { activate: 'signalling' },
    { sip: 'INVITE', offer: sdp(5000) },
    { sip: '200 OK', answer: sdp(6000) },
    { send: `flow ${MARKUP}`, count: 1, uplink: 'passed' },
  ];
  const flows = [{ name: `flow ${MARKUP}`, ue: 5000, 'far-end': 6000, context: 'signalling' }];
  writeFileSync(scenario, JSON.stringify({ title: MARKUP, call: { icid: MARKUP }, flows, steps }));
  const run = await startCli(['lab', scenario, '--report', report]).ended;
  t.like(run, { status: 0, stderr: '' });
  const page = await openBrowser(t, { viewport: { width: 360, height: 740 } });
  await page.goto(pathToFileURL(report).href);
  t.deepEqual([await page.title(), await page.textContent('.phases')], [MARKUP, `phase ${MARKUP}`]);
  const text = await page.textContent('body');
  for (const place of ['flow ', 'a=label:']) t.true(text.includes(place + MARKUP), place);
  t.regex(text, /AF-Charging-Identifier:\s+text: .?<img /);
  t.regex(text, new RegExp(`AF-Charging-Identifier:\\s+text: .*\\s+octets: ${hexOf(MARKUP)}`));
  t.is(await page.locator('img').count(), 0);
  t.is(await page.evaluate('document.documentElement.scrollWidth'), 360);
});

test.serial('a page from another port can link here, but cannot open a gate or read', async (t) => {
  const network = await setUp(t);
  const { contexts } = network.engine.addUe('10.99.0.1', [
    { name: 'lab', teid: 7, gates: [{ filter: 'permit out ip from any to any' }] },
  ]);
  const admin = await serveAdmin(t, network);
  const other = createServer((_, response) => {
    response.setHeader('content-type', 'text/html').end(`<a href="http://${admin.address}/">GGSN</a>`);
  });
  await once(other.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => other.close().closeAllConnections());
  const page = await openBrowser(t);
  await page.goto(`http://127.0.0.1:${other.address().port}/`);
  const attempt = (path, options) =>
    page.evaluate(
      ([url, init]) =>
        fetch(url, init).then(
          () => 'answered',
          () => 'refused',
        ),
      [`http://${admin.address}${path}`, options],
    );
  const opening = {
    method: 'PATCH',
    headers: { 'content-type': 'application/json' },
    body: '{"status":"open"}',
  };
  t.is(await attempt('/v1/contexts/7/gates/0', opening), 'refused');
  t.is(await attempt('/v1/contexts'), 'refused');
  t.is(contexts[0].gates[0].status, 'closed');
  await page.click('a');
  await page.locator('article h3', { hasText: 'lab' }).waitFor();
});
