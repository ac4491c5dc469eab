import { type AuditReport, titleOf } from './report.js'

const MARKS = { granted: 'yes', denied: '-', unknown: '?' }

/** A route's or file's name must not be able to steer the terminal. */
const printable = (text: string): string => text.replace(/\p{Cc}/gu, '\ufffd')

/** The report for a terminal. */
export function formatText({ identities, rows, findings }: AuditReport): string {
  const table = [
    ['Route', ...identities, 'Decided by'],
    ...rows.map((row) => [
      titleOf(row),
      ...identities.map((name) => MARKS[row.access[name] ?? 'unknown']),
      row.decidedBy,
    ]),
  ].map((cells) => cells.map(printable))
  const widths = (table[0] ?? []).map((_, i) =>
    table.reduce((most, cells) => Math.max(most, cells[i]?.length ?? 0), 0),
  )
  return [
    ...table.map((cells) =>
      cells
        .map((cell, i) => cell.padEnd(widths[i] ?? 0))
        .join('  ')
        .trimEnd(),
    ),
    '',
    "? cannot be known: a function, the client's address or the request decides.",
    '',
    findings.length === 0 ? 'No findings.' : 'Findings:',
    ...findings.map(({ code, message }) => `  ${code}: ${printable(message)}`),
  ].join('\n')
}
