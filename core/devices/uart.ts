// A 16550 UART. Input waits in a ring on the host's side of the line until the guest reads it, so
// nothing typed early is lost to a FIFO reset. Output is sent the moment it is written.

import { atomic, guest, nested, struct, u32 } from "../memory/struct.ts";
import { ByteRing, ringStruct } from "./byte-ring.ts";
import { type Device, defineDevice } from "./device.ts";

const OUTPUT_BYTES = 1 << 20;

export const UartState = struct("Uart", {
  ier: guest(u32),
  lcr: guest(u32),
  mcr: guest(u32),
  scr: guest(u32),
  fifoEnabled: guest(u32),
  divisor: guest(u32),
  transmitPending: guest(u32),
  /** The byte sent in loopback mode, with the bit `LOOPED`. */
  looped: guest(u32),
  /** The main thread has been signalled, and has not looked yet. */
  isAnnounced: atomic(u32),
  /** The main thread has input that did not fit. */
  wantsRoom: atomic(u32),
  input: nested(ringStruct(1 << 12)),
  output: nested(ringStruct(OUTPUT_BYTES)),
});

const REGISTER = { DATA: 0, IER: 1, IIR_FCR: 2, LCR: 3, MCR: 4, LSR: 5, MSR: 6, SCR: 7 } as const;
const IER = { RECEIVE: 1, TRANSMIT: 2, ALL: 0x0f } as const;
const IIR = { NONE: 1, TRANSMIT: 2, RECEIVE: 4, FIFO: 0xc0 } as const;
const LSR = { DATA_READY: 1, TRANSMITTER_EMPTY: 0x60 } as const;
/** What firmware needs to use it. */
export const UART = { DATA: REGISTER.DATA, STATUS: REGISTER.LSR, DATA_READY: LSR.DATA_READY } as const;
const LCR_DIVISOR_ACCESS = 0x80;
const MCR_LOOPBACK = 0x10;
/** Tells a looped byte of 0 from none. */
const LOOPED = 0x100;
/** Carrier detect, data set ready and clear to send. */
const MSR_CONNECTED = 0xb0;

export default defineDevice({
  module: import.meta.url,
  state: UartState,
  create({ state, setIrq, signal }): Device {
    const [input, output] = [new ByteRing(state.input), new ByteRing(state.output)];
    const isLooped = (): boolean => (state.mcr & MCR_LOOPBACK) !== 0;
    const hasData = (): boolean => state.looped !== 0 || (!isLooped() && input.length > 0);

    function cause(): number {
      if (state.ier & IER.RECEIVE && hasData()) return IIR.RECEIVE;
      return state.ier & IER.TRANSMIT && state.transmitPending ? IIR.TRANSMIT : IIR.NONE;
    }
    const updateIrq = (): void => setIrq(cause() !== IIR.NONE);

    function announce(): void {
      if (state.isAnnounced) return;
      state.isAnnounced = 1;
      signal({ kind: "serial" });
    }

    function receive(): number {
      const byte = state.looped || isLooped() ? state.looped & 0xff : (input.take(1)[0] ?? 0);
      state.looped = 0;
      if (state.wantsRoom && input.length === 0) announce();
      updateIrq();
      return byte;
    }

    function transmit(byte: number): void {
      if (isLooped()) state.looped = LOOPED | byte;
      else {
        output.push([byte]);
        announce();
      }
      state.transmitPending = 1;
    }

    /** Reading clears the transmit interrupt only when that is the one reported. */
    function identify(): number {
      const reported = cause();
      if (reported === IIR.TRANSMIT) state.transmitPending = 0;
      updateIrq();
      return reported | (state.fifoEnabled ? IIR.FIFO : 0);
    }

    /** In loopback mode the modem outputs drive the inputs. */
    function modemStatus(): number {
      const { mcr } = state;
      return isLooped() ? ((mcr & 0x0c) << 4) | ((mcr & 2) << 3) | ((mcr & 1) << 5) : MSR_CONNECTED;
    }

    const readers = [
      receive,
      () => state.ier,
      identify,
      () => state.lcr,
      () => state.mcr,
      () => LSR.TRANSMITTER_EMPTY | (hasData() ? LSR.DATA_READY : 0),
      modemStatus,
      () => state.scr,
    ];
    const isDivisor = (register: number): boolean => register <= REGISTER.IER && (state.lcr & LCR_DIVISOR_ACCESS) !== 0;

    return {
      read(offset) {
        const register = offset & 7;
        return isDivisor(register) ? (state.divisor >> (8 * register)) & 0xff : readers[register]();
      },
      write(offset, _bytes, value) {
        const [register, byte] = [offset & 7, value & 0xff];
        if (isDivisor(register)) {
          state.divisor = (state.divisor & (0xff00 >> (8 * register))) | (byte << (8 * register));
          return;
        }
        if (register === REGISTER.DATA) transmit(byte);
        else if (register === REGISTER.IER) {
          if (byte & ~state.ier & IER.TRANSMIT) state.transmitPending = 1;
          state.ier = byte & IER.ALL;
        } else if (register === REGISTER.IIR_FCR) state.fifoEnabled = byte & 1;
        else if (register === REGISTER.LCR) state.lcr = byte;
        else if (register === REGISTER.MCR) state.mcr = byte & 0x1f;
        else if (register === REGISTER.SCR) state.scr = byte;
        updateIrq();
      },
      poll: updateIrq,
      // Half the ring holds more than every hart can write in one slice.
      isCongested: () => output.room < OUTPUT_BYTES / 2,
    };
  },
});
