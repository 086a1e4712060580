// Joins the built modules into one file for each kind of thread, in dist/bundle/. Every module keeps the
// URL that it has in dist/, so it finds the files beside it, and can be named to another thread.

import { readdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import { build } from "esbuild";

const DIST = resolve("dist");
const FOLDER = join(DIST, "bundle");
/** By the name of its bundle, the module that each thread starts with. */
const THREADS = {
  hart: "core/scheduler/hart-worker.js",
  translator: "core/tb/translator-worker.js",
  sandbox: "plugins/sandbox/worker.js",
};

const nameInDist = (path) => relative(DIST, path).split(sep).join("/");
const quoted = JSON.stringify;

/** A module that is loaded by its URL gives what it has as its default export. */
function modulesLoadedByUrl() {
  const files = readdirSync(join(DIST, "core"), { recursive: true }).map((file) => join(DIST, "core", file));
  return files.filter((file) => file.endsWith(".js") && /^export default /m.test(readFileSync(file, "utf8")));
}

/** Stands in for core/modules.js. */
function moduleTable() {
  const loaders = modulesLoadedByUrl().map((file) => `${quoted(nameInDist(file))}: () => import(${quoted(file)})`);
  const threads = Object.fromEntries(Object.entries(THREADS).map(([bundle, module]) => [module, bundle]));
  return `
    const LOADERS = { ${loaders.join(", ")} };
    const THREADS = ${quoted(threads)};
    const nameOf = (url) => (url.startsWith(DIST_URL) ? url.slice(DIST_URL.length) : "");
    export const defaultExportOf = async (url) => (await (LOADERS[nameOf(url)]?.() ?? import(url))).default;
    export function threadEntry(url) {
      const bundle = THREADS[nameOf(url.href)];
      return bundle ? new URL("bundle/" + bundle + ".js", DIST_URL) : url;
    }`;
}

const ownModules = {
  name: "own-modules",
  setup({ onLoad }) {
    onLoad({ filter: /\.js$/ }, ({ path }) => {
      if (!path.startsWith(DIST + sep)) return undefined;
      const name = nameInDist(path);
      if (name === "core/modules.js") return { contents: moduleTable() };
      return { contents: readFileSync(path, "utf8").replaceAll("import.meta.url", `(DIST_URL + ${quoted(name)})`) };
    });
  },
};

/** An `import` of a built-in would load it, and all that its getters name, before anything else can run. */
const lazyBuiltIns = {
  name: "lazy-built-ins",
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^node:/ }, ({ path }) => ({ path, namespace: "built-in" }));
    onLoad({ filter: /./, namespace: "built-in" }, ({ path }) => ({
      contents: `module.exports = loadBuiltIn(${quoted(path)});`,
    }));
  },
};

const BANNER = `
const DIST_URL = new URL("..", import.meta.url).href;
const loadBuiltIn = process.getBuiltinModule ?? (await import("node:module")).createRequire(import.meta.url);`;

/** The licences of the packages that are now inside the bundles, which ask to be passed on. */
function notices({ inputs }) {
  const packages = new Set(
    Object.keys(inputs).flatMap((file) => /.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? []),
  );
  return Array.from(packages, (folder) => {
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    return `${folder.split("node_modules/").at(-1)}\n\n${readFileSync(join(folder, licence), "utf8")}`;
  }).join("\n\n");
}

export async function bundle() {
  const entries = Object.entries({ ...THREADS, unfinished: "repl/start.js" });
  const { metafile } = await build({
    entryPoints: entries.map(([out, module]) => ({ out, in: join(DIST, module) })),
    outdir: FOLDER,
    bundle: true,
    format: "esm",
    platform: "node",
    // It finds its Wasm beside its own files.
    external: ["quickjs-emscripten"],
    banner: { js: BANNER },
    minifyWhitespace: true,
    lineLimit: 200,
    metafile: true,
    plugins: [ownModules, lazyBuiltIns],
  });
  writeFileSync(join(FOLDER, "NOTICES.txt"), notices(metafile));
  // A checkout takes this file as the sign that the build is whole.
  renameSync(join(FOLDER, "unfinished.js"), join(FOLDER, "start.js"));
}
