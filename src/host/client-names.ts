import type { BridgeEvent } from "../status/event-text.js";

const KEPT_CLIENTS = 4096;

const entryOf = ({ code, unit, detail }: BridgeEvent): number => (code << 24) | (unit << 16) | detail;

/** The addresses of the clients that the core knows only by their serial numbers. */
export class ClientNames {
  private readonly bySerial = new Map<number, string>();
  /** An event can outlast thousands of connections, and its client's serial number be used again. */
  private readonly byEvent = new Map<number, string | undefined>();

  /** A lease can outlive its connection, so those that are kept are the ones that were last heard. */
  noteActivity(serial: number, address: string): void {
    this.bySerial.delete(serial);
    this.bySerial.set(serial, address);
    if (this.bySerial.size > KEPT_CLIENTS) this.bySerial.delete(this.bySerial.keys().next().value!);
  }

  /** `kept` are the events that the core still has. */
  noteEvent(event: BridgeEvent, serial: number, kept: Readonly<Int32Array>): void {
    this.byEvent.set(entryOf(event), this.ofClient(serial));
    for (const entry of this.byEvent.keys()) if (!kept.includes(entry)) this.byEvent.delete(entry);
  }

  ofClient(serial: number | null): string | undefined {
    return this.bySerial.get(serial ?? 0);
  }

  ofEvent(event: BridgeEvent): string | undefined {
    return this.byEvent.get(entryOf(event));
  }
}
