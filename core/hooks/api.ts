// The public part of hooks.

export { type Hook, Hooks } from "./service.ts";
