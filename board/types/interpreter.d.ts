// The parts of Espruino that the gateway's adapters use. The build leaves the property names in this folder alone.

interface EspruinoE {
  /** Splits `from` into groups of `bits`, looks each up in `map`, and stores the results until either array ends. */
  mapInPlace(from: ArrayBufferView, to: ArrayBufferView, map?: Uint8Array, bits?: number): void;
  sum(bytes: Uint8Array): number;
  /** May share the array's memory, so the result must be used or copied at once. */
  toString(bytes: Uint8Array): string;
  toUint8Array(text: string): Uint8Array;
  toArrayBuffer(text: string): ArrayBuffer;
}

interface EspruinoSocket {
  /** Throws once the socket is closed. */
  write(text: string): void;
  on(event: "data", listener: (this: this, text: string) => void): void;
  on(event: "close" | "drain", listener: (this: this) => void): void;
  /** Internal: what has been written and not yet sent. */
  readonly dSnd?: string;
  /** Internal: setting it closes the socket without waiting for `dSnd`. */
  clsNow?: boolean;
}

interface EspruinoServer {
  listen(port: number): void;
  close(): void;
}

declare function require(name: "net"): { createServer(onSocket: (socket: EspruinoSocket) => void): EspruinoServer };

declare const E: EspruinoE;
declare const Uint24Array: new (length: number) => ArrayBufferView;
/** Seconds. */
declare function getTime(): number;
declare function setTimeout(action: () => void, ms: number): number;
declare function setInterval(action: () => void, ms: number): number;
/** Without an argument it clears every timer. */
declare function clearTimeout(timer?: number): void;
declare function clearInterval(timer: number): void;
