// Saves all that can be reached from an object, to be restored in place, and sums it up so that equal states are noticed.
// Frozen objects and functions are left alone, and private (#) fields are out of reach.

/** All the bytes behind some typed arrays, which are saved once however many share them. */
class Memory {
  static #known = new WeakMap();

  constructor(buffer) {
    this.bytes = new Uint8Array(buffer);
    this.words = new Int32Array(buffer, 0, buffer.byteLength >> 2);
  }

  static of(view) {
    let memory = Memory.#known.get(view);
    if (memory) return memory;
    memory = Memory.#known.get(view.buffer) ?? new Memory(view.buffer);
    Memory.#known.set(view, memory).set(view.buffer, memory);
    return memory;
  }
}

export class Snapshot {
  #objects = [];
  #contents = [];
  #numbers = new Map();
  #low = 0x811c9dc5 | 0;
  #high = 0x9e3779b1 | 0;

  /** `ignored` typed arrays are restored, but do not tell one state from another. Without `isKept` there is only the digest. */
  constructor(root, ignored, isKept = true) {
    const unheeded = [...ignored].map(Memory.of);
    this.#note(root);
    for (const object of this.#objects) {
      if (!unheeded.includes(object)) this.#sumUp(object);
      if (isKept) this.#contents.push(copyOf(object));
    }
  }

  /** 53 bits. */
  get digest() {
    return (this.#high >>> 11) * 2 ** 32 + (this.#low >>> 0);
  }

  restore() {
    this.#objects.forEach((object, i) => {
      const content = this.#contents[i];
      if (object instanceof Memory) object.bytes.set(content);
      else if (Array.isArray(object)) {
        if (object.length !== content.length) object.length = content.length;
        for (let at = 0; at < content.length; at++) object[at] = content[at];
      } else if (object instanceof Map) {
        object.clear();
        for (const [key, value] of content) object.set(key, value);
      } else restoreFields(object, content);
    });
  }

  #sumUp(object) {
    if (object instanceof Memory) {
      const { bytes, words } = object;
      for (let i = 0; i < words.length; i++) if (words[i]) (this.#mix(i), this.#mix(words[i]));
      for (let i = 4 * words.length; i < bytes.length; i++) this.#mix(bytes[i]);
    } else if (object instanceof Map) for (const [key, value] of object) (this.#note(key), this.#note(value));
    else for (const value of Array.isArray(object) ? object : Object.values(object)) this.#note(value);
    this.#mix(-6);
  }

  #note(value) {
    if (typeof value === "number") this.#mix(value === Infinity ? -2 : value | 0);
    else if (typeof value === "function") return;
    else if (typeof value === "string") for (let i = 0; i < value.length; i++) this.#mix(value.charCodeAt(i));
    else if (typeof value !== "object") this.#mix(value === undefined ? -3 : +value);
    else if (ArrayBuffer.isView(value)) (this.#mix(value.byteOffset), this.#number(Memory.of(value)));
    else if (value === null || Object.isFrozen(value)) this.#mix(-4);
    else this.#number(value);
  }

  #number(object) {
    let number = this.#numbers.get(object);
    if (number === undefined) this.#numbers.set(object, (number = this.#objects.push(object)));
    this.#mix(~number << 8);
  }

  #mix(number) {
    this.#low = Math.imul(this.#low ^ number, 0x01000193) ^ (this.#high >>> 15);
    this.#high = Math.imul(this.#high + number, 0x85ebca6b) ^ (this.#low >>> 13);
  }
}

function copyOf(object) {
  if (object instanceof Memory) return object.bytes.slice();
  return Array.isArray(object) || object instanceof Map ? [...object] : Object.values(object);
}

/** Fields keep their order, so any that is beyond the saved ones is new. Few have changed, and writing is slow. */
function restoreFields(object, values) {
  const present = Object.values(object);
  let keys;
  for (let at = 0; at < present.length; at++) {
    if (at >= values.length) delete object[(keys ??= Object.keys(object))[at]];
    else if (present[at] !== values[at]) object[(keys ??= Object.keys(object))[at]] = values[at];
  }
}
