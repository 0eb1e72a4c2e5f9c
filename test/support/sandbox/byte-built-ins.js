// The native calls that the board does its bulk byte work with (src/jswrap_espruino.c, src/jswrap_arraybuffer.c).

const SETUP = `
  (() => {
    const set = Uint8Array.prototype.set;
    // It takes strings too, and drops whatever does not fit.
    Uint8Array.prototype.set = function (source, at = 0) {
      if (typeof source !== "string" && at + source.length <= this.length) return set.call(this, source, at);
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

/** The bytes behind each array. The board's arrays last, and a view costs more than most calls' work. */
const views = new WeakMap();
const bytesOf = (array) =>
  views.get(array) ?? views.set(array, new Uint8Array(array.buffer, array.byteOffset)).get(array);

/**
 * Takes `bits` at a time from `from`, most significant first, and stops when either array has no more to give.
 * Elements are little-endian.
 */
function mapInPlace(from, to, map, bits) {
  const [source, sourceSize, sourceLength] = [bytesOf(from), from.BYTES_PER_ELEMENT, from.length];
  const [target, targetSize, targetLength] = [bytesOf(to), to.BYTES_PER_ELEMENT, to.length];
  const groupBits = bits || 8 * sourceSize;
  if (bits + 8 * sourceSize > 32) throw new RangeError("The sandbox holds only 32 bits between elements.");
  let [held, heldBits, read] = [0, 0, 0];
  for (let i = 0; i < targetLength && (read < sourceLength || heldBits >= groupBits); i++) {
    for (; heldBits < groupBits; heldBits += 8 * sourceSize, read++) {
      for (let byte = sourceSize; byte--;)
        held = (held << 8) | (read < sourceLength ? source[read * sourceSize + byte] : 0);
    }
    heldBits -= groupBits;
    const value = held >>> heldBits;
    held &= (1 << heldBits) - 1;
    const mapped = map ? (map[value] ?? 0) : value;
    for (let byte = 0; byte < targetSize; byte++) target[i * targetSize + byte] = mapped >> (8 * byte);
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
