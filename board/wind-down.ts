import type { Alignment } from "../src/protocol/value.js";
import type { Gateway } from "../src/gateway/gateway.js";
import { now } from "./clock.js";
import type { Write } from "./rs485.js";
import { closeListeners } from "./sockets.js";

/** Longer than a write and its reply take on the wire at 9600 baud. */
const STEP_MS = 50;
/** The core gets 1.5 s to have its stops acknowledged. */
const ORDERLY_STEPS = 30;
const BLIND_ROUNDS = 3;

// EX after its unit: function 10, address 0180, two registers, four bytes. Then the sum of those and the value 1.
const ESTOP_HEAD = "100180000204";
const ESTOP_SUM = 0x98;
/** The value 1 in each alignment starts one byte further into this. */
const ALIGNED_ONES = "00000001000000";

/** Built without the core's encoder, whose state may be what broke. */
function emergencyStop(unit: number, alignment: Alignment): string {
  const hex = (byte: number): string => (0x100 | (byte & 0xff)).toString(16).substr(1);
  return `:${hex(unit)}${ESTOP_HEAD}${ALIGNED_ONES.substr(2 * alignment, 8)}${hex(-unit - ESTOP_SUM)}\r\n`.toUpperCase();
}

/**
 * Stops serving and has the core stop every leased motor. If the core throws or does not finish, each unit that may
 * still be moving is sent EX without waiting for an answer.
 */
export function windDown(gateway: Gateway, write: Write, alignment: Alignment, onDone: () => void): void {
  let units: number[] = [];
  let steps = 0;

  const sendBlindly = (sent: number): void => {
    if (sent === BLIND_ROUNDS * units.length) return onDone();
    write(emergencyStop(units[sent % units.length], alignment));
    setTimeout(sendBlindly, STEP_MS, sent + 1);
  };
  const step = (): void => {
    try {
      if (steps === 0) {
        // Noted first, in case what follows fails half way.
        units = gateway.leasedUnits();
        closeListeners();
        gateway.abandon(now());
      }
      if (gateway.isSettled()) units = [];
      else if (++steps < ORDERLY_STEPS) {
        setTimeout(step, STEP_MS);
        return;
      }
    } catch {
      // The core is broken, so the stops are sent without it.
    }
    clearTimeout();
    Serial2.removeAllListeners("data");
    setTimeout(sendBlindly, STEP_MS, 0);
  };
  step();
}
