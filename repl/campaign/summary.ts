// Results as counts, as text for a terminal, and as CSV.

import { percent, render, table, visible } from "../text.ts";
import { STANDARD_OUTCOMES } from "./outcomes.ts";
import { inOrder, type Results, type Row } from "./results.ts";

const LISTED_ROWS = 20;
const COLUMNS = [
  "id",
  "outcome",
  "fault",
  "hart",
  "instret",
  "pc",
  "symbol",
  "instruction",
  "steps",
  "output",
] as const;

/** The standard classes, and then the script's own. */
export function countOutcomes(rows: Iterable<Row>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const { outcome } of rows) counts.set(outcome, (counts.get(outcome) ?? 0) + 1);
  const own = [...counts.keys()].filter((outcome) => !STANDARD_OUTCOMES.includes(outcome)).sort();
  return new Map([...STANDARD_OUTCOMES, ...own].map((outcome) => [outcome, counts.get(outcome) ?? 0]));
}

export const placeOf = ({ symbol, pc }: Row): string => symbol || pc;

const indented = (rows: readonly (readonly string[])[], alignment: string): string =>
  table(rows, alignment)
    .map((line) => `  ${render(line)}\n`)
    .join("");

export function summaryText(results: Results): string {
  const { header } = results;
  const rows = inOrder(results);
  const counts = [...countOutcomes(rows)].map(([outcome, count]) => [outcome, `${count}`, percent(count, rows.length)]);
  let text = `${header.name}: ${rows.length} of ${header.experiments} experiments\n${indented(counts, "lrr")}`;
  const own = rows.filter(({ outcome }) => !STANDARD_OUTCOMES.includes(outcome));
  if (own.length > 0) {
    const listed = own
      .slice(0, LISTED_ROWS)
      .map((row) => [`${row.id}`, row.outcome, placeOf(row), row.instruction, row.fault]);
    text += `\n${indented([["id", "outcome", "at", "instruction", "fault"], ...listed], "r")}`;
    if (own.length > LISTED_ROWS) text += `  and ${own.length - LISTED_ROWS} more\n`;
  }
  return visible(text);
}

/** A spreadsheet takes a cell that begins like a formula for one, even in quotes, unless an apostrophe leads. */
function csvCell(value: string | number): string {
  if (typeof value === "number") return String(value);
  const text = visible(value).replace(/^(?=\s*[=+\-@]|\s)/, "'");
  return `"${text.replaceAll('"', '""')}"`;
}

export function csvLines(results: Results): string[] {
  const cellsOf = (row: Row): string[] => COLUMNS.map((name) => csvCell(row[name] ?? results.header.reference.output));
  return [COLUMNS, ...inOrder(results).map(cellsOf)].map((cells) => `${cells.join(",")}\r\n`);
}
