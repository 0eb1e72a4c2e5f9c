// A client that speaks another protocol than its port's gets no reply, and nothing else would tell anyone why.
import { crc16 } from "../protocol/crc.js";
import { HEADER_BYTES } from "../protocol/modbus.js";
import type { Log } from "./log/log.js";

/** A unit, a function, an address and a count: no read or write is shorter. */
const SHORTEST_MESSAGE_BYTES = 6;
const MAX_REMEMBERED = 256;

const REMEDIES = {
  "Modbus TCP": "Point it at the port in listen.tcp.",
  "RTU over TCP": "Set it to Modbus TCP, or point it at the port in listen.rtuOverTcp.",
  "Modbus ASCII": "Set it to Modbus TCP.",
  HTTP: "The status page is on the port in listen.http.",
  TLS: "The bridge has no encryption: turn it off in the client.",
  "something else": "Set it to that protocol.",
};

export type Protocol = keyof typeof REMEDIES;

/** From a connection's first bytes. Undefined where they could be the start of more than one. */
export function protocolOf(bytes: Buffer): Protocol | undefined {
  const start = bytes.toString("latin1", 0, 16);
  if (/^(GET|HEAD|POST|PUT|OPTIONS) [/*h]/.test(start)) return "HTTP";
  if (/^:[\dA-F]{8}/i.test(start)) return "Modbus ASCII";
  if (bytes.length < SHORTEST_MESSAGE_BYTES + 2) return undefined;
  const length = bytes.readUInt32BE(2);
  if (length >= SHORTEST_MESSAGE_BYTES && bytes.length === HEADER_BYTES + length) return "Modbus TCP";
  if (crc16(bytes, 0, bytes.length) === 0) return "RTU over TCP";
  return bytes[0] === 0x16 && bytes[1] === 3 && bytes[2] > 0 ? "TLS" : undefined;
}

/** Gives the function that tells of a client. It does so once for each address, since a PLC reconnects for ever. */
export function misframingLog(expected: Protocol, log?: Pick<Log, "add">): (socket: Ends, found: Protocol) => void {
  const told = new Set<string>();
  return ({ address, port }, found) => {
    const key = `${address} ${found}`;
    if (found === expected || told.has(key)) return;
    if (told.add(key).size > MAX_REMEMBERED) told.delete(told.keys().next().value!);
    const message = `Client ${address} speaks ${found} on port ${port}, which is for ${expected}. ${REMEDIES[found]}`;
    log?.add({ level: "warn", event: "wrongFraming", message, client: address, port, expected, found });
  };
}

/** The client's address, and the bridge's port. */
export interface Ends {
  readonly address: string;
  readonly port?: number;
}

/** A socket that has already been reset has no address. */
export function endsOf({ remoteAddress = "unknown", localPort }: { remoteAddress?: string; localPort?: number }): Ends {
  return { address: remoteAddress.replace(/^::ffff:(?=\d+\.)/, ""), port: localPort };
}
