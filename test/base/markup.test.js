import test from 'ava';
import { html, page } from '../../dist/base/markup.js';

test('values are text, in elements and in attributes', (t) => {
  t.is(html`<p title="${`"'`}">${'<b>&'}</p>`.markup, '<p title="&#34;&#39;">&#60;b&#62;&#38;</p>');
});

test('templates and lists of them nest, and nothing is written for undefined', (t) => {
  t.is(html`${[1, '<'].map((item) => html`<li>${item}`)}${undefined}`.markup, '<li>1<li>&#60;');
});

test("a page's title is text", (t) => {
  t.regex(page({ title: '</title>', body: html`` }), /<title>&#60;\/title&#62;<\/title>/);
});
