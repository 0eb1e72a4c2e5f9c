// Modbus frames, built without the code under test.
export const [CG, P, S, VAR, EX, MG, MS, PR] = [0x0000, 0x0020, 0x0040, 0x00a0, 0x0180, 0x01a0, 0x01c0, 0x01e0];
export const SFT = 0x0580;
export const QUERY = { A: 0x2000, C: 0x2080, VAR: 0x20c0, CR: 0x2100, V: 0x21a0, FF: 0x2240 };

export const hex = (bytes) => Buffer.from(bytes).toString("hex").toUpperCase();
export const fromHex = (text) => [...Buffer.from(text.replaceAll(" ", ""), "hex")];
export const word = (n) => [(n >> 8) & 0xff, n & 0xff];
export const long = (n) => [...word(n >> 16), ...word(n)];

export const read = (unit, address, count = 2, code = 4) => [unit, code, ...word(address), ...word(count)];
export const write = (unit, address, ...values) => [
  ...read(unit, address, 2 * values.length, 0x10),
  4 * values.length,
  ...values.flatMap(long),
];
/** Function 23, which does both. */
export const readWrite = ([unit, , ...toRead], [, , ...toWrite]) => [unit, 0x17, ...toRead, ...toWrite];
export const valueReply = (unit, ...values) => [unit, 4, 4 * values.length, ...values.flatMap(long)];
export const acknowledgement = (request) => request.slice(0, 6);
export const exceptionReply = ([unit, code], exception) => [unit, code | 0x80, exception];

export const tcpFrame = (id, message) => [...word(id), 0, 0, ...word(message.length), ...message];

export function rtuFrame(message) {
  let crc = 0xffff;
  for (const byte of message) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xa001 : crc >> 1;
  }
  return [...message, crc & 0xff, crc >> 8];
}

export const asciiFrame = (message) =>
  `:${hex([...message, -message.reduce((sum, byte) => sum + byte, 0) & 0xff])}\r\n`;

/** The message in a well-formed ASCII frame. */
export function parseAscii(text) {
  const message = fromHex(text.slice(1, -4));
  if (asciiFrame(message) !== text) throw new Error(`malformed frame: ${JSON.stringify(text)}`);
  return message;
}
