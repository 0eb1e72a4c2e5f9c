// Serial2 and the pins, after targets/esp32/jshardwareUart.c.
import { EventEmitter } from "node:events";
import { DriverRing, Ram } from "./ram.js";

const UART_STATUS = 0x3ff5001c;
/** From the call of `write` to the first bit on the wire. */
const START_MS = 0.2;
const [FAST_POLL_MS, SLOW_POLL_MS] = [5, 100];
const OLD_BURST_BYTES = 64;
const READ_BYTES = 256;
/** Where the firmware 2v27 had them. */
const [CONSOLE_RING, LINE_RING] = [0x3ffbd38c, 0x3ffdffb0];
/** Later builds poll slowly again after this many empty polls. */
const IDLE_POLLS = 5000;

export class Uart {
  /** What `setup` was given. */
  options = undefined;
  /** Makes the status register claim for ever that a frame is leaving. */
  isStuck = false;
  /** Makes the next write throw, which is a way to break whatever calls it. */
  failsNextWrite = false;
  serial = new EventEmitter();
  #ring;
  #busyFrom = 0;
  #busyUntil = 0;
  #emptyPolls = 0;
  #nextPollAt = 0;
  #queuedUntil = 0;

  constructor(board, interpreter) {
    this.board = board;
    this.interpreter = interpreter;
    const { timeline } = board;
    const uart = this;
    this.ram = new Ram(board, interpreter);
    Object.assign(interpreter.globals, {
      Serial2: Object.assign(this.serial, {
        setup: (baud, options) => {
          if (!this.options) this.#poll();
          this.useRing(CONSOLE_RING);
          this.useRing(LINE_RING);
          this.options = { baud, ...options };
        },
        write(text) {
          if (this !== uart.serial) throw new TypeError("write was called on something other than Serial2");
          uart.#transmit(typeof text === "string" ? Buffer.from(text, "latin1") : Buffer.from(text));
        },
        flush: () => void (timeline.now = Math.max(timeline.now, this.#queuedUntil)),
      }),
      digitalWrite: (pin, level) => {
        if (!(pin >= 0 && pin < 40) || pin === null) throw new Error("Invalid pin");
        board.pinChanges.push({ at: timeline.now, pin, level: level ? 1 : 0 });
      },
    });
    if (/C3|S3/.test(board.chip)) return;
    interpreter.registers.set(UART_STATUS, () => {
      const isSending = timeline.now >= this.#busyFrom && timeline.now < this.#busyUntil;
      // The low bits are the receiver's.
      return (isSending || this.isStuck ? 0x02010000 : 0) | 0x0000c003;
    });
  }

  /** As when the driver is installed. */
  useRing(address) {
    this.#ring = new DriverRing(this.ram, address, address + 76);
  }

  receive(bytes) {
    this.#ring?.put(bytes);
  }

  /** Returns at once, long before the frame has left. */
  #transmit(bytes) {
    if (this.failsNextWrite) {
      this.failsNextWrite = false;
      throw new Error("the write failed");
    }
    const { timeline, frames, bus } = this.board;
    const { baud, bytesize, parity, stopbits } = this.options;
    const characterMs = (1000 * (1 + bytesize + (parity === "none" ? 0 : 1) + stopbits)) / baud;
    timeline.now += START_MS;
    // There, the task that polls for input also hands the output to the UART.
    if (this.board.version === "idf5") {
      this.#queuedUntil = Math.max(this.#nextPollAt, timeline.now + FAST_POLL_MS / 2);
      this.#emptyPolls = 0;
    }
    this.#busyFrom = Math.max(timeline.now, this.#queuedUntil, this.#busyUntil);
    this.#busyUntil = this.#busyFrom + bytes.length * characterMs;
    frames.push({ text: bytes.toString("latin1"), from: this.#busyFrom, until: this.#busyUntil });
    this.interpreter.after(this.#busyUntil - timeline.now, () => bus.receive(bytes));
  }

  #poll() {
    const { isOld, timeline } = this.board;
    const pauseMs = isOld || this.#emptyPolls > IDLE_POLLS ? SLOW_POLL_MS : FAST_POLL_MS;
    this.#nextPollAt = timeline.now + pauseMs;
    this.interpreter.after(pauseMs, () => {
      const text = this.#ring.size ? this.#ring.take(READ_BYTES) : "";
      this.#emptyPolls = text ? 0 : this.#emptyPolls + 1;
      // 2v29 loses the rest of a burst.
      if (text) this.interpreter.deliver(this.serial, isOld ? text.slice(0, OLD_BURST_BYTES) : text);
      this.#poll();
    });
  }
}
