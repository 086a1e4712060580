// virtio-rng. Its bytes are the host's, or, given a seed, a stream whose position is part of the guest's state.

import { guest, nested, struct, u64 } from "../../memory/struct.ts";
import { type Device, type DeviceContext, defineDevice } from "../device.ts";
import { createTransport, type TransportSettings, TransportState } from "./mmio.ts";

const State = struct("VirtioRng", { transport: guest(nested(TransportState)), drawn: guest(u64) });

interface RngSettings extends TransportSettings {
  readonly seed?: number;
}

const DEVICE_ID = 4;
/** A request may be answered in part. */
const MAX_ANSWER_BYTES = 4096;

/** The nth value of the SplitMix64 generator. */
function splitMix(n: bigint): bigint {
  const first = BigInt.asUintN(64, n * 0x9e37_79b9_7f4a_7c15n);
  const second = BigInt.asUintN(64, (first ^ (first >> 30n)) * 0xbf58_476d_1ce4_e5b9n);
  const third = BigInt.asUintN(64, (second ^ (second >> 27n)) * 0x94d0_49bb_1331_11ebn);
  return third ^ (third >> 31n);
}

export default defineDevice({
  module: import.meta.url,
  state: State,
  create({ state, ...context }: DeviceContext<typeof State, RngSettings>): Device {
    const { seed } = context.settings;

    function draw(length: number): Uint8Array {
      if (seed === undefined) return crypto.getRandomValues(new Uint8Array(length));
      const words = new BigUint64Array(Math.ceil(length / 8)).map(() =>
        splitMix((BigInt(seed) << 48n) + ++state.drawn),
      );
      return new Uint8Array(words.buffer, 0, length);
    }

    return createTransport(
      { ...context, state: state.transport },
      {
        deviceId: DEVICE_ID,
        features: 0n,
        config: new Uint8Array(),
        handle({ writable }) {
          const bytes = draw(Math.min(writable.length, MAX_ANSWER_BYTES));
          writable.write(0, bytes);
          return bytes.length;
        },
      },
    );
  },
});
