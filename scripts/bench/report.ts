// Turns results into ratios and a Markdown table.

import { type Result, type Spread, spreadOf } from "./measure.ts";
import type { Suite } from "./suite.ts";

export interface Comparison {
  readonly row: string;
  readonly column: string;
  /** Says what is compared with what. */
  readonly heading: string;
  readonly ratio: Spread;
}

export const MEAN = "geometric mean";

const unique = (items: readonly string[]): string[] => [...new Set(items)];
const geometricMean = (values: readonly number[]): number =>
  Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);

/** A ratio is taken within each round, and so is the mean over the rows. */
export function compare({ ratio: kind, hasMean }: Suite, results: readonly Result[]): Comparison[] {
  if (!kind) return [];
  const pairs = results.flatMap(({ name, cells }) =>
    cells.flatMap(({ column, against, values }) => {
      const reference = cells.find((cell) => cell.column === against)?.values;
      if (!reference) return [];
      const ratios = values.map((value, round) => (value / reference[round]) ** (kind === "speed" ? -1 : 1));
      return { row: name, column, heading: `${column}: ${kind} against ${against}`, ratios };
    }),
  );
  for (const heading of hasMean ? unique(pairs.map((pair) => pair.heading)) : []) {
    const alike = pairs.filter((pair) => pair.heading === heading);
    const ratios = alike[0].ratios.map((_, round) => geometricMean(alike.map((pair) => pair.ratios[round])));
    if (alike.length > 1) pairs.push({ ...alike[0], row: MEAN, ratios });
  }
  return pairs.map(({ ratios, ...pair }) => ({ ...pair, ratio: spreadOf(ratios) }));
}

const formatValue = (value: number): string =>
  value >= 100 || value === 0 ? Math.round(value).toLocaleString("en-US") : value.toPrecision(3);

const formatCount = (value: number): string => formatValue(value).replace(/\.0+$/, "");

function formatSpread({ median, low, high }: Spread, format: (value: number) => string, unit: string): string {
  const range = format(low) === format(high) ? "" : ` (${format(low)}–${format(high)})`;
  return `${format(median)}${unit}${range}`;
}

const formatRatio = (ratio: Spread): string => formatSpread(ratio, (value) => value.toFixed(2), "×");

export function markdownTable(results: readonly Result[], comparisons: readonly Comparison[]): string {
  const columns = unique(results.flatMap(({ cells }) => cells.map(({ column }) => column)));
  const headings = unique(comparisons.map(({ heading }) => heading));
  const ratiosOf = (row: string): string[] =>
    headings.map((heading) => {
      const found = comparisons.find((comparison) => comparison.row === row && comparison.heading === heading);
      return found ? formatRatio(found.ratio) : "";
    });
  const lines = results.map(({ name, description, unit, cells }) => {
    const values = columns.map((column) => {
      const cell = cells.find((candidate) => candidate.column === column);
      return cell ? formatSpread(spreadOf(cell.values), unit ? formatValue : formatCount, unit && ` ${unit}`) : "";
    });
    return [description ? `${name}: ${description}` : name, ...values, ...ratiosOf(name)];
  });
  if (comparisons.some(({ row }) => row === MEAN)) lines.push([MEAN, ...columns.map(() => ""), ...ratiosOf(MEAN)]);

  const header = ["Row", ...columns, ...headings];
  const table = [header, ...lines].map((line) => line.map((text) => text.replaceAll("|", "\\|")));
  const widths = header.map((_, index) => Math.max(3, ...table.map((line) => line[index].length)));
  const rule = widths.map((width) => "-".repeat(width));
  const formatLine = (line: string[]): string => `| ${line.map((text, at) => text.padEnd(widths[at])).join(" | ")} |`;
  return [table[0], rule, ...table.slice(1)].map(formatLine).join("\n");
}
