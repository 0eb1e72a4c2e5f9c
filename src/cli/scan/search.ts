// The order in which `scan` asks, and what it has found so far.
import { pause } from "../controller/interrupt.js";
import type { Asker } from "./asker.js";
import { type Finding, identify } from "./identify.js";

/** All that ^RSBR can select. */
export const SPEEDS = [115200, 57600, 38400, 19200, 9600];
/** Most controllers have one of the first ids, so those are tried at every speed before the rest are at any. */
const LIKELY_UNITS = 4;
/** With the default timing, a bridge has by then asked after the first unit that it takes for dead. */
const PROBE_MS = 1300;

export interface Surroundings {
  /** Opens the line at a speed, for as long as `use` takes. */
  withAsker(baud: number, use: (asker: Asker) => Promise<void>): Promise<void>;
  onAsk(unit: number, baud: number): void;
  onAnswer(finding: Finding | undefined): void;
  readonly signal: AbortSignal;
}

export class Search {
  readonly findings: Finding[] = [];
  /** The units for which a bridge answered from memory. */
  readonly remembered = new Set<number>();
  /** Set if nothing on the network has answered at all. */
  muteness?: string;
  /** The speed that was tried last, and so that of any findings. */
  baud: number;
  private readonly askedAt = new Map<number, Set<number>>();

  constructor(
    private readonly units: readonly number[],
    private readonly speeds: readonly number[],
    private readonly around: Surroundings,
  ) {
    this.baud = speeds[0];
  }

  /** At the present speed. */
  get asked(): Set<number> {
    if (!this.askedAt.has(this.baud)) this.askedAt.set(this.baud, new Set());
    return this.askedAt.get(this.baud)!;
  }

  get controllers(): Finding[] {
    return this.findings.filter(({ kind }) => kind === "controller");
  }

  /** All on one line share a speed, so the first answer settles it. */
  async run(): Promise<void> {
    const { units, speeds } = this;
    for (const batch of speeds.length > 1 ? [units.slice(0, LIKELY_UNITS), units] : [units]) {
      for (this.baud of speeds) {
        await this.visit(batch);
        if (this.findings.length > 0) return this.visit(units);
      }
    }
  }

  private async visit(units: readonly number[]): Promise<void> {
    const unasked = units.filter((unit) => !this.asked.has(unit));
    if (unasked.length === 0) return;
    await this.around.withAsker(this.baud, async (asker) => {
      for (const unit of unasked) await this.ask(asker, unit);
      if (this.controllers.length > 0 || this.remembered.size === 0) return;
      await pause(PROBE_MS, this.around.signal);
      for (const unit of [...this.remembered]) await this.ask(asker, unit);
    });
  }

  private async ask(asker: Asker, unit: number): Promise<void> {
    let finding: Finding | undefined;
    this.around.onAsk(unit, this.baud);
    try {
      finding = await identify(unit, (address) => asker.ask(unit, address));
    } finally {
      this.around.onAnswer(finding);
    }
    this.asked.add(unit);
    this.muteness = asker.isMute ? asker.describeMute() : undefined;
    if (finding) this.findings.push(finding);
    if (!finding && asker.wasRemembered) this.remembered.add(unit);
    else this.remembered.delete(unit);
  }
}
