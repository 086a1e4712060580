// Modules that are named by URL, because a name can cross threads. The command's bundle holds them
// all, and replaces this file with one that finds them there: see scripts/dev/bundle.mjs.

/** The default export of the module at `url`. */
export const defaultExportOf = async <T>(url: string): Promise<T> => (await import(url)).default;

/** The file that a thread must start with to run the module at `url`. */
export const threadEntry = (url: URL): URL => url;
