import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { mediaRoute, type Route } from './route.js';
import type { Health } from './schemas.js';

const DIRECTORY = new URL('page/', import.meta.url);

const MEDIA_TYPES: Readonly<Record<string, string>> = {
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.svg': 'image/svg+xml',
};

/** One fixed route for each file of the status page, so that no file path is ever taken from a request. */
export function pageRoutes(role: Health['role']): Route[] {
  const { resolve } = createRequire(import.meta.url);
  const own = ['', `${role}/`]
    .flatMap((folder) => readdirSync(new URL(folder, DIRECTORY)).map((name) => folder + name))
    .filter((name) => extname(name) in MEDIA_TYPES);
  const fileRoute = (name: string, file: URL | string = new URL(name, DIRECTORY)) =>
    textRoute(`/page/${name}`, MEDIA_TYPES[extname(name)], () => readFile(file, 'utf8'));
  return [
    textRoute('/', 'text/html; charset=utf-8', () => compose(role)),
    ...own.map((name) => fileRoute(name)),
    fileRoute('uplot.js', resolve('uplot/dist/uPlot.esm.js')),
    fileRoute('uplot.css', resolve('uplot/dist/uPlot.min.css')),
  ];
}

/** Puts one server's sections into the frame that both share. */
async function compose(role: Health['role']): Promise<string> {
  const read = (name: string) => readFile(new URL(`${name}.html`, DIRECTORY), 'utf8');
  const [frame, sections] = await Promise.all([read('frame'), read(role)]);
  return frame.replaceAll('$ROLE', role.toUpperCase()).replace('$role', role).replace('$sections', sections);
}

function textRoute(url: string, mediaType: string, handle: () => Promise<string>): Route {
  const summary = 'A file of the page';
  return mediaRoute({ name: url, method: 'GET', url, summary, isUnlisted: true, mediaType, handle });
}
