// TCP for GDB and the serial port. It loads nothing of the machine, so a port can open before the machine is built.

import { type AddressInfo, connect, createServer, type Server, type Socket } from "node:net";
import type { Endpoint } from "./options/command-line.ts";
import { UsageError } from "./status.ts";

const MOST_WAITING_CLIENTS = 8;

const REASONS: Readonly<Record<string, string>> = {
  EADDRINUSE: "the port is in use; end the program that has it, or choose another port",
  EACCES: "permission is denied; choose a port above 1023",
  EADDRNOTAVAIL: "this machine has no such address; leave the host out to use loopback",
  ENOTFOUND: "there is no such host; check its name",
  ECONNREFUSED: "nothing listens there; start the other end first, or add ,server to listen",
};

const describeEndpoint = ({ host, port }: Endpoint): string => `${host.includes(":") ? `[${host}]` : host}:${port}`;

function socketError(action: string, endpoint: Endpoint, error: NodeJS.ErrnoException): UsageError {
  return new UsageError(
    `cannot ${action} ${describeEndpoint(endpoint)}: ${REASONS[error.code ?? ""] ?? error.message}`,
  );
}

/** A socket that fails is a socket that closes, and its user hears of that. */
function prepare(socket: Socket): Socket {
  return socket.on("error", () => {}).setNoDelay(true);
}

/** A listening port whose clients wait their turn. */
export class Port {
  private readonly server: Server;
  private readonly sockets = new Set<Socket>();
  private readonly waiting: Socket[] = [];

  private constructor(allowHalfOpen: boolean) {
    this.server = createServer({ allowHalfOpen }, (socket) => {
      this.sockets.add(prepare(socket).on("close", () => this.sockets.delete(socket)));
      if (this.waiting.push(socket) > MOST_WAITING_CLIENTS) this.waiting.shift()?.destroy();
    });
  }

  /** `purpose` completes "cannot listen for …". With `allowHalfOpen`, a client that has sent its last can still read. */
  static open(endpoint: Endpoint, purpose: string, allowHalfOpen = false): Promise<Port> {
    const port = new Port(allowHalfOpen);
    return new Promise((resolve, reject) => {
      port.server.on("error", (error) => reject(socketError(`listen for ${purpose} on`, endpoint, error)));
      port.server.listen(endpoint.port, endpoint.host, () => resolve(port));
    });
  }

  /** With the port that the system chose, if 0 was asked for. */
  get address(): string {
    const { address: host, port } = this.server.address() as AddressInfo;
    return describeEndpoint({ host, port });
  }

  async nextClient(): Promise<Socket> {
    for (;;) {
      const socket = this.waiting.shift();
      if (socket && !socket.destroyed) return socket;
      if (!socket) await new Promise((resolve) => this.server.once("connection", resolve));
    }
  }

  close(): void {
    this.server.close();
    for (const socket of this.sockets) socket.destroy();
  }
}

export function connectTo(endpoint: Endpoint): Promise<Socket> {
  return new Promise((resolve, reject) => {
    const socket = connect({ ...endpoint, allowHalfOpen: true }, () => resolve(prepare(socket)));
    socket.once("error", (error) => reject(socketError("connect to", endpoint, error)));
  });
}
