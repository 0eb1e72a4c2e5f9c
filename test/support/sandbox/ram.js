// The classic ESP32's data RAM, and the buffers that ESP-IDF 3.3's UART driver keeps in it (ringbuf.c).
const [START, END] = [0x3ffae000, 0x40000000];
const RING_BYTES = 1024;
/** What the driver and the FIFO hold while the buffer is full. More is lost. */
const WAITING_BYTES = 248;
const [AT_WRITE, AT_READ, AT_HEAD, AT_TAIL] = [32, 36, 44, 48];

export class Ram {
  #bytes;

  /** Reading beyond it, or a word that is not aligned, crashes the chip. */
  constructor(board, { globals }) {
    const crash = () => (board.reset("panic"), 0);
    const peekRegister = globals.peek32;
    globals.peek32 = (address) => {
      if (address < START || address >= END) return peekRegister(address);
      return address % 4 ? crash() : this.bytes.readUInt32LE(address - START);
    };
    globals.E.memoryArea = (address, length) => {
      if (address < START || address + length > END || board.chip !== "ESP32") crash();
      const text = () => this.bytes.toString("latin1", address - START, address - START + length);
      // It shows later changes, as no string of Node's can.
      const live = (method) => [method, (...args) => text()[method](...args)];
      return Object.fromEntries(["indexOf", "substr", "substring"].map(live));
    };
  }

  get bytes() {
    return (this.#bytes ??= Buffer.alloc(END - START));
  }

  putWords(address, ...words) {
    words.forEach((word, i) => this.bytes.writeUInt32LE(word, address - START + 4 * i));
  }
}

export class DriverRing {
  size = 0;
  #read = 0;
  #waiting = [];

  constructor(ram, address, head) {
    Object.assign(this, { ram, address, head });
    ram.putWords(address, RING_BYTES, 2, RING_BYTES);
    ram.putWords(address + AT_HEAD, head);
    ram.putWords(address + AT_TAIL, head + RING_BYTES);
    this.#showPointers();
  }

  put(bytes) {
    const waiting = [...this.#waiting, ...bytes];
    for (const byte of waiting.splice(0, RING_BYTES - this.size)) this.ram.bytes[this.#indexOf(this.size++)] = byte;
    this.#waiting = waiting.slice(0, WAITING_BYTES);
    this.#showPointers();
  }

  take(most) {
    const bytes = Array.from({ length: Math.min(most, this.size) }, (_, i) => this.ram.bytes[this.#indexOf(i)]);
    this.#read = (this.#read + bytes.length) % RING_BYTES;
    this.size -= bytes.length;
    this.put([]);
    return String.fromCharCode(...bytes);
  }

  #indexOf(nth) {
    return this.head - START + ((this.#read + nth) % RING_BYTES);
  }

  #showPointers() {
    this.ram.putWords(this.address + AT_WRITE, START + this.#indexOf(this.size));
    this.ram.putWords(this.address + AT_READ, START + this.#indexOf(0));
  }
}
