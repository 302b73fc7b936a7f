import { printable } from '../../base/text.js';
import type { CaseResult, Failure, FileResult } from './runner.js';

/** The output formats. Each function returns the lines to print. */
export const REPORTS = { table, tap, junit } as const;

export function hasFailed({ failures }: CaseResult): boolean {
  return failures.length > 0;
}

function table(results: readonly FileResult[]): string[] {
  const cases = results.flatMap((result) => result.cases);
  const failed = cases.filter(hasFailed).length;
  const engines = new Set(results.flatMap((result) => result.engines));
  return [
    ...results.flatMap((result) => [printable(result.file), ...result.cases.flatMap(tableRow), '']),
    `${cases.length - failed} passed, ${failed} failed, on ${[...engines].join(', ')}`,
  ];
}

function tableRow(result: CaseResult): string[] {
  const details = result.failures.flatMap(describe).map((line) => `          ${line}`);
  return [`  ${hasFailed(result) ? 'FAIL' : 'ok  '}  ${printable(result.name)}`, ...details];
}

function describe({ place, engines, expected, got, explanation }: Failure): string[] {
  return [
    `at        ${place}, on ${engines.join(', ')}`,
    `expected  ${expected}`,
    `got       ${got}`,
    ...explanation.map((step, index) => `${index === 0 ? 'because' : '       '}   ${step}`),
  ].map(printable);
}

function tap(results: readonly FileResult[]): string[] {
  const lines: string[] = [];
  let number = 0;
  for (const { file, engines, cases } of results) {
    lines.push(`# ${printable(file)}, on ${engines.join(', ')}`);
    for (const result of cases) {
      // A bare # would start a directive, and "# TODO" turns a failure into a success.
      const name = printable(result.name).replace(/[\\#]/g, '\\$&');
      lines.push(`${hasFailed(result) ? 'not ok' : 'ok'} ${++number} - ${name}`);
      lines.push(...result.failures.flatMap(describe).map((line) => `#   ${line}`));
    }
  }
  return ['TAP version 13', `1..${number}`, ...lines];
}

function junit(results: readonly FileResult[]): string[] {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites ${junitCounts(results.flatMap((result) => result.cases))}>`,
    ...results.flatMap(({ file, cases }) => [
      `  <testsuite name="${xml(file)}" ${junitCounts(cases)}>`,
      ...cases.flatMap((result) => junitCase(file, result)),
      '  </testsuite>',
    ]),
    '</testsuites>',
  ];
}

function junitCounts(cases: readonly CaseResult[]): string {
  return `tests="${cases.length}" failures="${cases.filter(hasFailed).length}"`;
}

function junitCase(file: string, { name, failures }: CaseResult): string[] {
  const start = `    <testcase classname="${xml(file)}" name="${xml(name)}"`;
  if (failures.length === 0) return [`${start}/>`];
  const message = xml(`expected ${failures[0].expected}; got ${failures[0].got}`);
  const details = failures.flatMap(describe).map(xml).join('\n');
  return [`${start}>`, `      <failure message="${message}">${details}</failure>`, '    </testcase>'];
}

/** XML has no way to write U+FFFE and U+FFFF (XML 1.0 §2.2). */
function xml(text: string): string {
  return printable(text)
    .replace(/[\ufffe\uffff]/g, '\ufffd')
    .replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}
