// A Modbus TCP client with no rules of its own, so that whatever keeps a motor safe here is the bridge's doing.
import { once } from "node:events";
import net from "node:net";
import { tcpFrame } from "../support/frames.js";

const HEADER_BYTES = 6;
const WRITE_REGISTERS = 0x10;

export class Client {
  #received = Buffer.alloc(0);
  #id = 0;

  static async connect(host, port, limitMs) {
    const client = new Client(net.connect({ host, port, noDelay: true }), limitMs);
    try {
      await once(client.socket, "connect", { signal: AbortSignal.timeout(limitMs) });
      return client;
    } catch (error) {
      client.close();
      throw new Error(`cannot connect to ${host}:${port} (${error.code})`, { cause: error });
    }
  }

  constructor(socket, limitMs) {
    Object.assign(this, { socket, limitMs });
    socket.on("error", () => {}).on("data", (chunk) => (this.#received = Buffer.concat([this.#received, chunk])));
  }

  /** Gives the 32-bit values of a read's reply, and none for a write's. Throws for an exception. */
  async ask(message) {
    const id = ++this.#id;
    const signal = AbortSignal.timeout(this.limitMs);
    this.socket.write(Buffer.from(tcpFrame(id, message)));
    while (this.#received.length < HEADER_BYTES + (this.#received[HEADER_BYTES - 1] ?? 0)) {
      await once(this.socket, "data", { signal }).catch(() => Promise.reject(new Error("the bridge did not answer")));
    }
    const reply = this.#received;
    this.#received = Buffer.alloc(0);
    if (reply.readUInt16BE(0) !== id) throw new Error("the reply is another request's");
    if (reply[7] & 0x80) throw new Error(`exception ${reply.toString("hex", 8, 9).toUpperCase()}`);
    return reply[7] === WRITE_REGISTERS
      ? []
      : Array.from({ length: reply[8] / 4 }, (_, i) => reply.readInt32BE(9 + 4 * i));
  }

  close() {
    this.socket.destroy();
  }
}
