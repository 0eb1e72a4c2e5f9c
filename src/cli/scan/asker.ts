// Reads for `scan`, and tells a unit's own answer or silence from a bridge that did not ask it.
import type { RoboteqClient } from "../../client/client.js";
import { defaultConfig } from "../../config/config.js";
import { COUNTERS_ADDRESS } from "../../gateway/view.js";
import { ExceptionError, TimeoutError } from "../../roboteq/errors.js";
import { parseTarget } from "../../roboteq/target.js";
import { ExitCode, UserError } from "../../user-error.js";
import { pause } from "../controller/interrupt.js";
import type { ControllerOptions } from "../controller/options.js";

const BUSY_TRIES = 4;
const BUSY_PAUSE_MS = 200;

/** Bits as a client of alignment 0 reads them, or why there are none. */
export type Answer = number | "silent" | "refused";

export type AskerOptions = Pick<ControllerOptions, "target" | "timeout" | "bridge">;

export class Asker {
  /** Whether the last silence came so fast that a bridge must have answered from memory. */
  wasRemembered = false;
  /** Nothing on the network has answered at all. */
  isMute = false;
  private isBridge?: boolean;
  /** A request that was answered. */
  private witness?: { unit: number; address: number };
  private readonly bus;

  constructor(
    private readonly client: Pick<RoboteqClient, "readAddress">,
    private readonly options: AskerOptions,
    private readonly signal: AbortSignal,
  ) {
    this.bus = (options.bridge ?? defaultConfig("host")).bus;
  }

  /** Throws if it cannot be known what the unit would say. */
  async ask(unit: number, address: number): Promise<Answer> {
    const answer = await this.read(unit, address);
    if (answer !== "no reply") return answer;
    if (parseTarget(this.options.target).mode === "ascii") return "silent";
    // A bridge answers for a silent unit. A controller's own network port does not.
    if (this.isBridge === undefined) {
      const counter = await this.read(this.bus.ownUnit, COUNTERS_ADDRESS);
      this.isBridge ||= typeof counter === "number";
    }
    const { witness, isBridge, bus } = this;
    if (!isBridge && !witness) {
      if (!this.isMute) console.error(`${this.describeMute()} Asking the other units.`);
      this.isMute = true;
      return "silent";
    }
    // --timeout may be shorter than the bridge takes over a silent unit.
    const patienceMs = Math.max(this.options.timeout ?? 0, (bus.timeoutMs + bus.guardMs) * (bus.retries + 2));
    const again = await (isBridge ? this.read(unit, address, patienceMs) : this.read(witness!.unit, witness!.address));
    if (again === "no reply") throw this.stalled();
    return isBridge ? again : "silent";
  }

  describeMute(): string {
    return (
      `${this.options.target} takes the connection, and has answered nothing. If it is a bridge, it has stalled or ` +
      "this is the wrong port for that framing."
    );
  }

  private stalled(): UserError {
    return new UserError(`${this.options.target} has stalled: it has left requests unanswered.`, ExitCode.Unreachable);
  }

  private async read(unit: number, address: number, timeoutMs?: number): Promise<Answer | "no reply"> {
    for (let tries = 1; ; tries++) {
      const startedMs = performance.now();
      try {
        const bits = await this.client.readAddress(address, { unit, timeoutMs, signal: this.signal });
        return this.heard(unit, address, bits);
      } catch (error) {
        if (error instanceof TimeoutError) return "no reply";
        if (!(error instanceof ExceptionError) || error.exception === "GatewayPathUnavailable") throw error;
        if (error.exception === "GatewayTargetFailedToRespond") {
          // It is a bridge after all, so the units that got no reply were not asked.
          if (this.isMute) throw this.stalled();
          this.isBridge = true;
          this.wasRemembered = performance.now() - startedMs < this.bus.timeoutMs;
          return "silent";
        }
        if (error.exception !== "ServerDeviceBusy") return this.heard(unit, address, "refused");
        if (tries === BUSY_TRIES) {
          throw new UserError(`The bridge is too busy to ask unit ${unit}. ${error.message}`, ExitCode.Refused);
        }
        await pause(BUSY_PAUSE_MS, this.signal);
      }
    }
  }

  private heard(unit: number, address: number, answer: Answer): Answer {
    this.witness ??= { unit, address };
    this.isMute = false;
    return answer;
  }
}
