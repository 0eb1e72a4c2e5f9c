// The far end of the line for traffic.js. SimulatedBus allocates, so this one only ever fills buffers that it has.
const DIGITS = Buffer.from("0123456789ABCDEF");
const TELEMETRY = Buffer.from("V=135:246:4730\r\n");
const [WRITE, DEVICE_FAILURE] = [0x10, 4];
/** Past the default timeout, and within the guard that follows it. */
const LATE_MS = 300;

/** A buffer for the ASCII frame of a message of each length up to a write's. */
const framesByLength = () =>
  Array.from({ length: 12 }, (_, length) => new Uint8Array(Buffer.from(`:${"00".repeat(length + 1)}\r\n`)));

export class FaultyLine {
  /** The length of the request that has no answer yet, or 0. */
  heardBytes = 0;
  /** How many more requests go unheard, as when the power is off. */
  deafFor = 0;
  heard = new Uint8Array(11);
  reply = new Uint8Array(7);
  frames = framesByLength();

  constructor(traffic) {
    this.traffic = traffic;
  }

  hear(frame, length) {
    this.heardBytes = (length - 5) >> 1;
    for (let i = 0; i < 2 * this.heardBytes; i++) {
      const digit = frame[1 + i];
      this.heard[i >> 1] = (this.heard[i >> 1] << 4) | (digit < 0x41 ? digit - 0x30 : digit - 0x37);
    }
  }

  answerAll() {
    while (this.heardBytes) this.answer();
  }

  answer() {
    const { traffic, heard, heardBytes } = this;
    const dice = traffic.random(100);
    this.heardBytes = 0;
    if (dice === 0 && !traffic.random(10)) this.deafFor = 12;
    if (this.deafFor) this.deafFor--;
    if (this.deafFor || dice === 1 || heard[0] === 0) return traffic.wait(LATE_MS);
    if (dice === 2) this.deliver(TELEMETRY);
    if (dice === 3) this.deliver(this.encode(heard, heardBytes));
    const frame = this.encode(this.reply, dice === 4 ? this.refuse() : this.comply());
    if (dice === 5) frame[frame.length - 3] = frame[frame.length - 3] === DIGITS[0] ? DIGITS[1] : DIGITS[0];
    traffic.wait(dice === 6 ? LATE_MS : 3);
    this.deliver(frame);
    if (dice === 5) traffic.wait(LATE_MS);
  }

  comply() {
    const { heard, reply } = this;
    for (let i = 0; i < 6; i++) reply[i] = heard[i];
    if (heard[1] === WRITE) return 6;
    reply[2] = 4;
    for (let i = 3; i < 7; i++) reply[i] = this.traffic.random(256);
    return 7;
  }

  refuse() {
    this.reply[0] = this.heard[0];
    this.reply[1] = this.heard[1] | 0x80;
    this.reply[2] = DEVICE_FAILURE;
    return 3;
  }

  encode(message, length) {
    const frame = this.frames[length];
    for (let i = 0, sum = 0; i <= length; i++) {
      const byte = i < length ? message[i] : -sum & 0xff;
      sum += byte;
      frame[1 + 2 * i] = DIGITS[byte >> 4];
      frame[2 + 2 * i] = DIGITS[byte & 15];
    }
    return frame;
  }

  deliver(chunk) {
    this.traffic.gateway.receiveSerial(chunk, this.traffic.now);
  }
}
