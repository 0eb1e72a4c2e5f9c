// What the sandbox's clients send: Modbus TCP frames, all with one transaction id.
import * as frames from "../frames.js";
import { CG, EX, MS, QUERY } from "../frames.js";

export const BATTERY_VOLTS = QUERY.V + 2;
export const GO = (channel) => CG + channel;

const frame = (message) => Buffer.from(frames.tcpFrame(0x1234, message));

export const read = (address, { unit = 1, count = 2 } = {}) => frame(frames.read(unit, address, count));
export const write = (address, value, unit = 1) => frame(frames.write(unit, address, value));

/** Connects a client that has set a motor going. */
export function drive(board, channel = 1, unit = 1) {
  const client = board.net.connect(502);
  board.exchange(client, write(GO(channel), 500, unit));
  return client;
}

/** The stops that have been on the bus, such as "1/MS 2" or "1/EX 1". */
export const stopsSent = (board) =>
  board.requests
    .filter(({ address }) => address === EX || address === MS)
    .map(({ unit, address, value }) => `${unit}/${address === EX ? "EX" : "MS"} ${value}`);
