// Modbus TCP frames for the sandbox's clients, written out here so that they owe nothing to the code under test.
export const BATTERY_VOLTS = 0x21a2;
export const GO = (channel) => channel;
export const EX = 0x0180;
export const MS = 0x01c0;

const word = (value) => [(value >> 8) & 0xff, value & 0xff];
const frame = (unit, pdu) => Buffer.from([0x12, 0x34, 0, 0, 0, pdu.length + 1, unit, ...pdu]);

export const read = (address, { unit = 1, count = 2 } = {}) => frame(unit, [0x04, ...word(address), ...word(count)]);

export const write = (address, value, unit = 1) =>
  frame(unit, [0x10, ...word(address), 0, 2, 4, ...word(value >> 16), ...word(value)]);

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
