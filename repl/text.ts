// Text for the screen. A style travels beside its text and never inside it, and `render` replaces every
// control character. So nothing from a guest, an ELF file or a script can steer the terminal.

const SGR = { bold: 1, dim: 2, error: 31, good: 32, number: 33, symbol: 36 } as const;

type Style = keyof typeof SGR;
export type Line = string | { readonly text: string; readonly style: Style } | readonly Line[];

export const styled = (style: Style, text: string): Line => ({ text, style });
export const bold = (text: string): Line => styled("bold", text);
export const dim = (text: string): Line => styled("dim", text);

/** Controls but for tab and newline, line separators, and the marks that change the direction of text. */
const UNSAFE = /[^\P{Cc}\n\t]|[\u2028\u2029\p{Bidi_Control}]/gu;

function escaped(character: string): string {
  const code = character.charCodeAt(0).toString(16);
  return code.length > 2 ? `\\u${code.padStart(4, "0")}` : `\\x${code.padStart(2, "0")}`;
}

/** Shows the characters that a terminal or a parser might act on as escapes. The text may have several lines. */
export const visible = (text: string): string => text.replace(UNSAFE, escaped);

export function render(line: Line, hasColour = false): string {
  if (typeof line === "string") return visible(line).replaceAll("\n", escaped);
  if (!("style" in line)) return line.map((part) => render(part, hasColour)).join("");
  return hasColour && line.text ? `\x1b[${SGR[line.style]}m${render(line.text)}\x1b[0m` : render(line.text);
}

export const widthOf = (line: Line): number => render(line).length;

export const linesOf = (text: string, style?: Style): Line[] =>
  text
    .replace(/\n$/, "")
    .split(/\r?\n/)
    .map((line) => (style ? styled(style, line) : line));

/** `alignment` has an `r` for each column that is aligned to the right. Columns that are empty throughout are left out. */
export function table(rows: readonly (readonly Line[])[], alignment = ""): Line[] {
  const widths: number[] = [];
  for (const row of rows) {
    for (const [column, cell] of row.entries()) widths[column] = Math.max(widths[column] ?? 0, widthOf(cell));
  }
  return rows.map((row) => {
    const last = row.findLastIndex((cell) => widthOf(cell) > 0);
    return row.slice(0, last + 1).map((cell, column): Line => {
      if (widths[column] === 0) return "";
      const room = " ".repeat(widths[column] - widthOf(cell));
      if (alignment[column] === "r") return [room, cell, column < last ? "  " : ""];
      return column < last ? [cell, room, "  "] : cell;
    });
  });
}

export const heading = (...names: string[]): Line[] => names.map(dim);

/** As many items on a line as fit. */
export function inColumns(items: readonly Line[], width: number): Line[] {
  const count = Math.max(1, Math.floor((width + 1) / (Math.max(...items.map(widthOf)) + 2)));
  return table(
    Array.from({ length: Math.ceil(items.length / count) }, (_, row) => items.slice(row * count, (row + 1) * count)),
  );
}

export const grouped = (count: number | bigint): string => String(count).replace(/(?<=^-?\d+)(?=(\d{3})+$)/g, ",");

export const plural = (count: number, noun: string): string => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;

export const percent = (part: number, whole: number): string =>
  whole > 0 ? `${((100 * part) / whole).toFixed(1)}%` : "-";

const BAR_WIDTH = 20;

export function bar(part: number, whole: number): Line {
  const eighths = whole > 0 ? Math.ceil(Math.min(1, Math.max(0, part / whole)) * BAR_WIDTH * 8) : 0;
  return styled("good", "█".repeat(eighths >> 3) + " ▏▎▍▌▋▊▉"[eighths & 7].trim());
}
