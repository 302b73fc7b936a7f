import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { mediaRoute, type Route } from '../route.js';

const MEDIA_TYPES: Readonly<Record<string, string>> = {
  html: 'text/html; charset=utf-8',
  css: 'text/css; charset=utf-8',
  js: 'text/javascript; charset=utf-8',
  svg: 'image/svg+xml',
};

const SCRIPTS = ['main', 'api', 'charts', 'contexts', 'dom', 'explain', 'format', 'summary'];

/** A route for each of the page's files, so that no request ever names a file. */
export function pageRoutes(): Route[] {
  const { resolve } = createRequire(import.meta.url);
  const own = (name: string) => new URL(`page/${name}`, import.meta.url);
  const names = ['style.css', 'icon.svg', ...SCRIPTS.map((name) => `${name}.js`)];
  return [
    fileRoute('/', own('index.html')),
    ...names.map((name) => fileRoute(`/page/${name}`, own(name))),
    fileRoute('/page/uplot.js', resolve('uplot/dist/uPlot.esm.js')),
    fileRoute('/page/uplot.css', resolve('uplot/dist/uPlot.min.css')),
  ];
}

function fileRoute(url: string, file: URL | string): Route {
  return mediaRoute({
    name: url,
    method: 'GET',
    url,
    summary: 'A file of the page',
    isUnlisted: true,
    mediaType: MEDIA_TYPES[String(file).replace(/.*\./, '')],
    handle: () => readFile(file, 'utf8'),
  });
}
