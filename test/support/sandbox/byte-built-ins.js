// The native calls that the board does its bulk byte work with (src/jswrap_espruino.c, src/jswrap_arraybuffer.c).

const SETUP = `
  (() => {
    const set = Uint8Array.prototype.set;
    // It takes strings too, and drops whatever does not fit.
    Uint8Array.prototype.set = function (source, at = 0) {
      const values = typeof source === "string" ? [...source].map((c) => c.charCodeAt(0)) : Array.from(source);
      set.call(this, values.slice(0, Math.max(0, this.length - at)), at);
    };
  })();`;

class Uint24Array {
  BYTES_PER_ELEMENT = 3;
  byteOffset = 0;

  constructor(length) {
    this.length = length;
    this.buffer = new ArrayBuffer(3 * length);
  }
}

/** Reads and writes the elements of any typed array, little-endian. */
function elementsOf({ buffer, byteOffset, BYTES_PER_ELEMENT: size }) {
  const bytes = Buffer.from(buffer, byteOffset);
  return {
    get: (i) => bytes.readUIntLE(i * size, size),
    set: (i, value) => bytes.writeUIntLE((value >>> 0) % 256 ** size, i * size, size),
  };
}

/** Takes `bits` at a time from `from`, most significant first, and stops when either array has no more to give. */
function mapInPlace(from, to, map, bits) {
  const [source, target] = [elementsOf(from), elementsOf(to)];
  const sourceBits = 8 * from.BYTES_PER_ELEMENT;
  const groupBits = bits || sourceBits;
  let [held, heldBits, read] = [0, 0, 0];
  for (let i = 0; i < to.length && (read < from.length || heldBits >= groupBits); i++) {
    for (; heldBits < groupBits; heldBits += sourceBits, read++) {
      held = held * 2 ** sourceBits + (read < from.length ? source.get(read) : 0);
    }
    heldBits -= groupBits;
    const value = Math.floor(held / 2 ** heldBits);
    held %= 2 ** heldBits;
    target.set(i, map ? (map[value] ?? 0) : value);
  }
}

export function installByteBuiltIns(interpreter) {
  interpreter.evaluate(SETUP);
  const Bytes = interpreter.evaluate("Uint8Array");
  const toUint8Array = (text) => Bytes.from(Buffer.from(text, "latin1"));
  interpreter.globals.Uint24Array = Uint24Array;
  Object.assign(interpreter.globals.E, {
    mapInPlace,
    sum: (values) => values.reduce((sum, value) => sum + value, 0),
    toString: (bytes) => Buffer.from(bytes).toString("latin1"),
    toUint8Array,
    toArrayBuffer: (text) => toUint8Array(text).buffer,
  });
}
