// Where the guest's instructions go: exact counts as text, or sampled call stacks as a flame graph.

const { format, every, top, where } = definePlugin({
  summary: "hot functions, blocks and pages, or a flame graph",
  filtered: true,
  options: {
    format: {
      default: "text",
      choices: ["text", "svg", "folded"],
      help: "svg is the flame graph, and folded its stacks",
    },
    every: { default: 9973, help: "instructions between two samples of the stack" },
    top: { default: 10, help: "how many rows each table has" },
  },
});

interface Flame {
  samples: number;
  children: Map<string, Flame>;
}

const [WIDTH, ROW, MARGIN, HEADING, CHARACTER] = [1200, 18, 10, 40, 7.3];
const escaped = (text: string): string =>
  text.replace(/\p{C}/gu, "?").replace(/[<>&"]/g, (character) => `&#${character.charCodeAt(0)};`);

/** Warm for a program and cool for the kernel, with a shade that follows from the name. */
function colour(name: string, isUser: boolean): string {
  const hash = [...name].reduce((sum, character) => (sum * 31 + character.charCodeAt(0)) % 997, 0);
  return `hsl(${(isUser ? 10 : 180) + (hash % 40)},75%,${64 + (hash % 13)}%)`;
}

function printFlameGraph(stacks: Map<string, number>): void {
  const root: Flame = { samples: 0, children: new Map() };
  let depth = 0;
  for (const [stack, samples] of [...stacks].sort()) {
    let flame = root;
    root.samples += samples;
    depth = Math.max(depth, stack.split(";").length);
    for (const name of stack.split(";")) {
      const child = flame.children.get(name) ?? { samples: 0, children: new Map() };
      flame.children.set(name, child);
      flame = child;
      flame.samples += samples;
    }
  }
  const height = HEADING + depth * ROW + MARGIN;
  const scale = (WIDTH - 2 * MARGIN) / root.samples;

  function draw(parent: Flame, left: number, y: number, isUser?: boolean): void {
    let x = left;
    for (const [name, flame] of parent.children) {
      const width = flame.samples * scale;
      const room = Math.floor((width - 6) / CHARACTER);
      const label = room < 3 ? "" : name.length > room ? `${name.slice(0, room - 1)}…` : name;
      const share = ((100 * flame.samples) / root.samples).toFixed(1);
      const user = isUser ?? name === "user";
      console.log(`<g><title>${escaped(name)}: ${share}%, ${flame.samples} samples</title>`);
      console.log(
        `<rect x="${x.toFixed(2)}" y="${y}" width="${width.toFixed(2)}" height="${ROW}" fill="${colour(name, user)}"/>`,
      );
      console.log(`<text x="${(x + 3).toFixed(2)}" y="${y + 13}">${escaped(label)}</text></g>`);
      draw(flame, x, y - ROW, user);
      x += width;
    }
  }
  console.log(
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" font-family="monospace" font-size="12">`,
  );
  console.log("<style>rect{stroke:#fff;stroke-width:.7} g:hover rect{stroke:#000}</style>");
  console.log('<rect width="100%" height="100%" fill="#fff"/>');
  console.log(
    `<text x="${MARGIN}" y="24" font-size="15">${root.samples} samples, one every ${every} instructions</text>`,
  );
  draw(root, MARGIN, height - MARGIN - ROW);
  console.log("</svg>");
}

if (format === "text") {
  const functions = count("insn", { where, by: ["function"] });
  const pages = count("insn", { where, by: ["page", "priv"] });
  const blocks = count("block", { where, by: ["pc"] });
  onExit(() => {
    const total = functions.total();
    const withShare = (row: { count: number }): object => ({
      ...row,
      share: `${((100 * row.count) / total).toFixed(1)}%`,
    });
    console.log(`${total} instructions\n\nInstructions by function`);
    console.table(functions.top(top).map(withShare));
    console.log("\nBlocks by the times that they ran");
    console.table(blocks.top(top));
    console.log("\nInstructions by page");
    console.table(pages.top(top).map(withShare));
  });
} else {
  const ROOTS = { U: "user", S: "supervisor", M: "machine" };
  const stacks = new Map<string, number>();
  intercept("insn", { ...where, every }, ({ hart, priv }) => {
    const names = hart.backtrace().map(({ name }) => name.replace(/^0x.*/, "(unknown)").replace(/[;\s]/g, "_"));
    const stack = [ROOTS[priv], ...names.reverse()].join(";");
    stacks.set(stack, (stacks.get(stack) ?? 0) + 1);
  });
  onExit(() => {
    if (format === "svg") printFlameGraph(stacks);
    else for (const [stack, samples] of [...stacks].sort()) console.log(`${stack} ${samples}`);
  });
}
