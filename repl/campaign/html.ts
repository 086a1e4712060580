// The HTML report: one file with no script and no outside resource. All text from the guest or the
// campaign goes through `text`, and none is ever used as a class or a style.

import { percent, visible } from "../text.ts";
import { STANDARD_OUTCOMES } from "./outcomes.ts";
import { inOrder, type Results, type Row } from "./results.ts";
import { countOutcomes, placeOf } from "./summary.ts";

/** Beyond these a browser would crawl. The CSV always has everything. */
const MAX_CELLS = 20_000;
const MAX_CELLS_IN_A_ROW = 512;
const MAX_INSTRUCTIONS = 3000;
const MAX_LISTED = 200;

/** The standard classes' colours, and then those of a script's own, in turn. */
const STANDARD_COLOURS = ["#c3cbd4", "#e69f00", "#b3261e", "#0072b2"];
const OWN_COLOURS = ["#009e73", "#8e44c9", "#e377c2", "#56b4e9", "#8c6d31"];

const STYLE = `
:root { color-scheme: light dark; --line: #8884; --faint: #777 }
body { font: 15px/1.45 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h1 { margin-bottom: 0; overflow-wrap: anywhere } h2 { margin-top: 2.2rem } p, th { color: var(--faint) }
table { border-collapse: collapse } table.wide { width: 100% }
th, td { text-align: left; vertical-align: top; padding: .2rem .9rem .2rem 0; border-bottom: 1px solid var(--line) }
th { font-weight: 500 } .number { text-align: right; font-variant-numeric: tabular-nums }
code, pre { font: 13px/1.6 ui-monospace, monospace } code { white-space: nowrap }
pre { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere }
summary { cursor: pointer; margin: .5rem 0 }
.bar, .cells { display: flex } .bar { height: 14px; margin: 4px 0 } .bar.large { height: 26px; margin: 1rem 0 }
.bar i { min-width: 2px } .cells { flex-wrap: wrap; gap: 1px; margin: 4px 0 } .cells i { width: 8px; height: 14px }
.key { display: inline-block; width: .8em; height: .8em; margin-right: .5em } td.map { width: 55% }`;

const text = (value: string): string => visible(value).replace(/[&<>"']/g, (mark) => `&#${mark.charCodeAt(0)};`);
const cell = (value: string): string => `<td><code>${text(value)}</code></td>`;
const numberCell = (value: number | string): string => `<td class="number">${value}</td>`;

function table(headings: readonly string[], rows: readonly string[], isWide = true): string {
  const head = headings.map((heading) => `<th>${heading}</th>`).join("");
  const body = rows.map((row) => `<tr>${row}</tr>\n`).join("");
  return `<table${isWide ? ' class="wide"' : ""}><thead><tr>${head}</tr></thead>\n<tbody>${body}</tbody></table>`;
}

class Report {
  private readonly results: Results;
  private readonly rows: readonly Row[];
  private readonly counts: ReadonlyMap<string, number>;
  private readonly outcomes: readonly string[];

  constructor(results: Results) {
    this.results = results;
    this.rows = inOrder(results);
    this.counts = countOutcomes(this.rows);
    this.outcomes = [...this.counts.keys()];
  }

  /** An index into the colours. */
  private colourOf(outcome: string): number {
    const index = this.outcomes.indexOf(outcome);
    const own = index - STANDARD_COLOURS.length;
    return own < 0 ? index : STANDARD_COLOURS.length + (own % OWN_COLOURS.length);
  }

  private key(outcome: string): string {
    return `<i class="key c${this.colourOf(outcome)}"></i>${text(outcome)}`;
  }

  private bar(rows: readonly Row[], isLarge = false): string {
    const parts = [...countOutcomes(rows)]
      .filter(([, count]) => count > 0)
      .map(
        ([name, count]) =>
          `<i class="c${this.colourOf(name)}" style="flex:${count}" title="${text(name)}: ${count}"></i>`,
      );
    return `<div class="bar${isLarge ? " large" : ""}">${parts.join("")}</div>`;
  }

  private cells(rows: readonly Row[]): string {
    const one = ({ id, fault, outcome }: Row): string =>
      `<i class="c${this.colourOf(outcome)}" title="${id}: ${text(fault)}: ${text(outcome)}"></i>`;
    return `<div class="cells">${rows.map(one).join("")}</div>`;
  }

  private totals(): string {
    const lines = [...this.counts].map(
      ([outcome, count]) =>
        `<td>${this.key(outcome)}</td>${numberCell(count)}${numberCell(percent(count, this.rows.length))}`,
    );
    return this.bar(this.rows, true) + table(["Outcome", "Experiments", "Share"], lines, false);
  }

  private map(): string {
    const byInstruction = new Map<string, Row[]>();
    for (const row of this.rows) {
      const key = `${row.pc.slice(2).padStart(16, "0")} ${row.instruction}`;
      if (!byInstruction.get(key)?.push(row)) byInstruction.set(key, [row]);
    }
    const groups = [...byInstruction].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, rows]) => rows);
    const hasCells = this.rows.length <= MAX_CELLS && groups.every(({ length }) => length <= MAX_CELLS_IN_A_ROW);
    const lines = groups.slice(0, MAX_INSTRUCTIONS).map((rows) => {
      const [{ pc, symbol, instruction }] = rows;
      const picture = hasCells ? this.cells(rows) : this.bar(rows);
      return `${cell(pc)}${cell(symbol)}${cell(instruction)}<td class="map">${picture}</td>`;
    });
    const how = hasCells ? "Each cell is one experiment; point at it for its id and fault." : "Each bar shows shares.";
    const cut = groups.length > lines.length ? ` The first ${lines.length} of ${groups.length} are shown.` : "";
    return `<p>A fault strikes just before its instruction runs. ${how}${cut}</p>
${table(["Address", "Symbol", "Instruction", "Outcomes"], lines)}`;
  }

  private list(outcome: string): string {
    const rows = this.rows.filter((row) => row.outcome === outcome);
    const lines = rows.slice(0, MAX_LISTED).map((row) => {
      const output = row.output === undefined ? "<em>as the reference</em>" : `<pre>${text(row.output)}</pre>`;
      return `${numberCell(row.id)}${cell(placeOf(row))}${cell(row.instruction)}${cell(row.fault)}<td>${output}</td>`;
    });
    const count = rows.length > lines.length ? `the first ${lines.length} of ${rows.length}` : `${rows.length}`;
    const opened = STANDARD_OUTCOMES.includes(outcome) ? "" : " open";
    return `<details${opened}><summary>${this.key(outcome)} (${count})</summary>
${table(["Id", "At", "Instruction", "Fault", "Output"], lines)}</details>`;
  }

  page(): string {
    const { name, experiments, reference } = this.results.header;
    const colours = [...STANDARD_COLOURS, ...OWN_COLOURS].map(
      (colour, index) => `.c${index} { background: ${colour} }`,
    );
    const notable = this.outcomes.filter((outcome) => outcome !== "masked" && this.counts.get(outcome));
    const lists = notable.toReversed().map((outcome) => this.list(outcome));
    return `<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${text(name)}: fault campaign</title>
<style>${STYLE}\n${colours.join("\n")}</style></head>
<body><h1>${text(name)}</h1>
<p>A hartscope fault campaign: ${this.rows.length} of ${experiments} experiments.</p>
${this.totals()}
<h2>Outcomes by instruction</h2>
${this.map()}
<h2>Experiments that were not masked</h2>
<p>To open one in the REPL, run the campaign's command again with <code>--open ID</code>.</p>
${lists.join("\n")}
<h2>The reference run</h2>
<p>With no fault it took ${reference.steps} steps, and printed:</p>
<pre>${text(reference.output)}</pre>
</body></html>
`;
  }
}

export const htmlReport = (results: Results): string => new Report(results).page();
