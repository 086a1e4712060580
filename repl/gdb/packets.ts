// The framing of GDB's remote protocol: `$payload#checksum`. Text here is Latin-1, one character a byte.

export const MAX_PACKET_BYTES = 0x4000;

/** Undefined for a packet that has no reply. */
export type Reply = string | undefined;

export const OK = "OK";
export const INVALID = "E22";
export const BAD_ADDRESS = "E14";

export type Received =
  | { readonly kind: "packet"; readonly payload: string }
  /** A wrong checksum, or a packet that is too long. */
  | { readonly kind: "damaged" }
  | { readonly kind: "resend" }
  | { readonly kind: "interrupt" };

const ESCAPE_BIT = 0x20;
const flip = (character: string): string => String.fromCharCode(character.charCodeAt(0) ^ ESCAPE_BIT);

export const hexByte = (value: number): string => (value & 0xff).toString(16).padStart(2, "0");
export const toHex = (data: string | Uint8Array): string => Buffer.from(data).toString("hex");

function checksum(text: string): string {
  let sum = 0;
  for (let index = 0; index < text.length; index++) sum += text.charCodeAt(index);
  return hexByte(sum);
}

export function frame(payload: string): string {
  const escaped = payload.replace(/[$#}*]/g, (character) => `}${flip(character)}`);
  return `$${escaped}#${checksum(escaped)}`;
}

/** Takes a stream in pieces of any size. It keeps at most one packet's worth, whatever it is sent. */
export class PacketReader {
  /** Undefined between packets. */
  private body: string | undefined;
  /** Undefined before the `#`. */
  private sum: string | undefined;

  *read(text: string): Generator<Received> {
    for (const character of text) {
      if (character === "$") {
        this.body = "";
        this.sum = undefined;
      } else if (this.body === undefined) {
        if (character === "\x03") yield { kind: "interrupt" };
        else if (character === "-") yield { kind: "resend" };
      } else if (this.sum === undefined) {
        if (character === "#") this.sum = "";
        else if (this.body.length <= MAX_PACKET_BYTES) this.body += character;
      } else {
        this.sum += character;
        if (this.sum.length === 2) yield this.finish(this.body, this.sum);
      }
    }
  }

  private finish(body: string, sum: string): Received {
    this.body = undefined;
    if (body.length > MAX_PACKET_BYTES || sum.toLowerCase() !== checksum(body)) return { kind: "damaged" };
    return { kind: "packet", payload: body.replace(/\}(.)/gs, (_, character) => flip(character)) };
  }
}
