// What the module of a user's own device imports. Every hart's thread loads it, so it holds no Effect.

export { array, guest, nested, struct, u8, u16, u32, u64 } from "../memory/struct.ts";
export { type Device, type DeviceContext, type DeviceType, defineDevice, type Placement } from "./device.ts";
