// Order, dominators and loops of a directed graph whose entry is node 0.

export interface Graph {
  readonly successors: readonly (readonly number[])[];
  /** Of reachable nodes only, one entry an edge. */
  readonly predecessors: readonly (readonly number[])[];
  /** The reachable nodes in reverse postorder: only an edge that closes a cycle points backwards. */
  readonly order: readonly number[];
  /** Each node's place in `order`, or -1 when it cannot be reached. */
  readonly rank: Int32Array;
  readonly dominator: Int32Array;
}

function reversePostorder(successors: Graph["successors"]): number[] {
  const order: number[] = [];
  const nextEdge = new Int32Array(successors.length).fill(-1);
  const stack = [0];
  nextEdge[0] = 0;
  while (stack.length > 0) {
    const node = stack[stack.length - 1];
    if (nextEdge[node] === successors[node].length) {
      order.push(node);
      stack.pop();
      continue;
    }
    const next = successors[node][nextEdge[node]++];
    if (nextEdge[next] < 0) {
      nextEdge[next] = 0;
      stack.push(next);
    }
  }
  return order.reverse();
}

export function analyseGraph(successors: Graph["successors"]): Graph {
  const order = reversePostorder(successors);
  const rank = new Int32Array(successors.length).fill(-1);
  const predecessors = successors.map((): number[] => []);
  order.forEach((node, index) => {
    rank[node] = index;
    for (const next of successors[node]) predecessors[next].push(node);
  });

  const dominator = new Int32Array(successors.length).fill(-1);
  dominator[0] = 0;
  const commonDominator = (first: number, second: number): number => {
    let a = first;
    let b = second;
    while (a !== b) {
      if (rank[a] > rank[b]) a = dominator[a];
      else b = dominator[b];
    }
    return a;
  };
  for (let changed = true; changed; ) {
    changed = false;
    for (const node of order.slice(1)) {
      let best = -1;
      for (const from of predecessors[node]) {
        if (dominator[from] >= 0) best = best < 0 ? from : commonDominator(from, best);
      }
      changed ||= dominator[node] !== best;
      dominator[node] = best;
    }
  }
  return { successors, predecessors, order, rank, dominator };
}

export const isBackEdge = (graph: Graph, from: number, to: number): boolean => graph.rank[to] <= graph.rank[from];

/** Whether an edge enters a loop somewhere other than at its top, which structured code cannot express. */
export function isIrreducible(graph: Graph, from: number, to: number): boolean {
  if (!isBackEdge(graph, from, to)) return false;
  let node = from;
  while (graph.rank[node] > graph.rank[to]) node = graph.dominator[node];
  return node !== to;
}

export function isLoopHeader(graph: Graph, node: number): boolean {
  return graph.predecessors[node].some((from) => isBackEdge(graph, from, node));
}

/** The nodes of the loop that starts at `header`, in a reducible graph. */
export function loopBody(graph: Graph, header: number): Set<number> {
  const body = new Set([header]);
  const pending = graph.predecessors[header].filter((from) => isBackEdge(graph, from, header));
  for (let node = pending.pop(); node !== undefined; node = pending.pop()) {
    if (body.has(node)) continue;
    body.add(node);
    pending.push(...graph.predecessors[node]);
  }
  return body;
}
