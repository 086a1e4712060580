// Draws ratios as an SVG bar chart: a group for each row, a bar for each median, and a whisker for its range.

import { type Comparison, MEAN } from "./report.ts";

const WIDTH = 760;
const PLOT = { left: 170, width: 520 };
const [MARGIN, LINE_HEIGHT, BAR_HEIGHT, GROUP_GAP] = [16, 18, 16, 10];
/** Distinct to colour-blind readers too. */
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00"];
const MAX_TICKS = 8;

const escapeText = (text: string): string => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
const label = (x: number, y: number, text: string, more = ""): string =>
  `<text x="${x}" y="${y}"${more}>${escapeText(text)}</text>`;
const box = (x: number, y: number, width: number, height: number, fill: string): string =>
  `<rect x="${x}" y="${y}" width="${width.toFixed(1)}" height="${height}" fill="${fill}"/>`;

/** The smallest round step that covers `highest` in a few ticks. */
function tickStep(highest: number): number {
  const power = 10 ** Math.floor(Math.log10(highest / MAX_TICKS));
  return power * ([1, 2, 5].find((factor) => highest / (factor * power) <= MAX_TICKS) ?? 10);
}

export function drawChart(title: string, comparisons: readonly Comparison[]): string {
  const headings = [...new Set(comparisons.map(({ heading }) => heading))];
  const colourOf = (heading: string): string => COLOURS[headings.indexOf(heading) % COLOURS.length];
  const highest = Math.max(1, ...comparisons.map(({ ratio }) => ratio.high));
  const step = tickStep(highest);
  const ticks = Math.ceil(highest / step);
  const xOf = (ratio: number): number => Number((PLOT.left + (PLOT.width * ratio) / (ticks * step)).toFixed(1));

  let y = MARGIN + LINE_HEIGHT;
  const front = [label(MARGIN, y - 4, title, ' font-size="15" font-weight="bold"')];
  for (const heading of headings) {
    y += LINE_HEIGHT;
    front.push(box(PLOT.left, y - 10, 10, 10, colourOf(heading)), label(PLOT.left + 16, y - 1, heading));
  }
  const top = y + GROUP_GAP;
  y = top;
  const bars: string[] = [];
  for (const row of new Set(comparisons.map((comparison) => comparison.row))) {
    const group = comparisons.filter((comparison) => comparison.row === row);
    y += GROUP_GAP;
    const style = ` text-anchor="end"${row === MEAN ? ' font-weight="bold"' : ""}`;
    front.push(label(PLOT.left - 8, y + (group.length * BAR_HEIGHT) / 2 + 3, row, style));
    for (const { heading, ratio } of group) {
      const [low, high] = [xOf(ratio.low), xOf(ratio.high)];
      bars.push(box(PLOT.left, y, xOf(ratio.median) - PLOT.left, BAR_HEIGHT - 2, colourOf(heading)));
      if (high > low) front.push(`<path d="M${low} ${y + 4}v6m0 -3H${high}m0 -3v6" stroke="#222" fill="none"/>`);
      const halo = ' stroke="#fff" stroke-width="3" paint-order="stroke"';
      front.push(label(high + 5, y + 11, `${ratio.median.toFixed(2)}×`, halo));
      y += BAR_HEIGHT;
    }
  }
  const bottom = y + GROUP_GAP;
  const axis = Array.from({ length: ticks + 1 }, (_, index) => Number((index * step).toPrecision(3))).flatMap(
    (tick) => [
      `<path d="M${xOf(tick)} ${top}V${bottom}" stroke="#ddd"/>`,
      label(xOf(tick), bottom + 14, `${tick}×`, ' text-anchor="middle"'),
    ],
  );
  const height = bottom + LINE_HEIGHT + MARGIN;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" ` +
      'role="img" font-family="sans-serif" font-size="12" fill="#222">',
    `<title>${escapeText(title)}</title>`,
    box(0, 0, WIDTH, height, "#fff"),
    ...axis,
    ...bars,
    `<path d="M${xOf(1)} ${top}V${bottom}" stroke="#222" stroke-dasharray="4 3"/>`,
    ...front,
    "</svg>\n",
  ].join("\n");
}
