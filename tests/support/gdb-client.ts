// A small client of GDB's remote protocol, written apart from the stub so that it checks the stub's framing too.

import { once } from "node:events";
import { connect } from "node:net";
import { startCommand } from "./command.ts";

const sumOf = (text) =>
  (Buffer.from(text, "latin1").reduce((sum, byte) => sum + byte, 0) % 256).toString(16).padStart(2, "0");

export const packet = (payload) => `$${payload}#${sumOf(payload)}`;

/** Starts the command paused, with GDB's port on loopback. */
export async function startDebugged(args, settings = {}) {
  const command = startCommand([...args, "-S", "-gdb", "tcp::0"], settings);
  const [, port] = await command.expect(/GDB can connect to 127\.0\.0\.1:(\d+)\n/, "stderr");
  return Object.assign(command, { port: Number(port) });
}

export async function connectGdb(port) {
  const socket = connect(port, "127.0.0.1").setNoDelay(true).setEncoding("latin1");
  await once(socket, "connect");
  let unread = "";
  let wake = () => {};
  socket.on("data", (text) => {
    unread += text;
    wake();
  });
  socket.on("error", () => {}).on("close", () => wake());

  const client = {
    socket,
    write: (text) => void socket.write(text, "latin1"),
    /** The next packet. What came before it, such as acknowledgements, is left in `before`. */
    async reply() {
      for (;;) {
        const match = /^([^$]*)\$([^#]*)#(..)/s.exec(unread);
        if (match) {
          unread = unread.slice(match[0].length);
          if (match[3] !== sumOf(match[2])) throw new Error(`a wrong checksum in ${match[0]}`);
          client.before = match[1];
          return match[2];
        }
        if (socket.destroyed) throw new Error("the stub hung up");
        await new Promise((resolve) => (wake = resolve));
      }
    },
    ask(payload) {
      client.write(packet(payload));
      return client.reply();
    },
    async register(number) {
      return Buffer.from(await client.ask(`p${number.toString(16)}`), "hex").readBigUInt64LE();
    },
    setRegister(number, value) {
      const bytes = Buffer.from(new BigUint64Array([value]).buffer);
      return client.ask(`P${number.toString(16)}=${bytes.toString("hex")}`);
    },
    /** What a `monitor` command prints. */
    async monitor(line) {
      let text = "";
      let reply = await client.ask(`qRcmd,${Buffer.from(line).toString("hex")}`);
      for (; /^O[0-9a-f]+$/.test(reply); reply = await client.reply()) text += reply.slice(1);
      if (reply !== "OK") throw new Error(`monitor gave ${reply}`);
      return Buffer.from(text, "hex").toString();
    },
    async close() {
      socket.end();
      if (!socket.destroyed) await once(socket, "close");
    },
  };
  return client;
}
