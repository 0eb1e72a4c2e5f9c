// The end of a bridge's service, for a halt and for a crash alike: no leased motor is left running.
import type { Gateway } from "../src/gateway/gateway.js";
import type { Alignment } from "../src/protocol/value.js";
import { now } from "./clock.js";
import type { Write } from "./rs485.js";
import { closeListeners } from "./sockets.js";

/** Longer than a write and its reply take on the wire at 9600 baud. */
const STEP_MS = 50;
/** The core gets 1.5 s to have its stops acknowledged. */
const ORDERLY_STEPS = 30;
const BLIND_ROUNDS = 3;
/** The sum of the bytes of EX, but for its unit. */
const ESTOP_SUM = 0x98;

function hex(byte: number): string {
  return (0x100 | (byte & 0xff)).toString(16).substr(1).toUpperCase();
}

/** Sends EX without the core, whose state may be what broke, and without timers, which would let the core run. */
function stopBlindly(units: number[], write: Write, alignment: Alignment): void {
  // Function 10, address 0180, two registers, four bytes. The value 1 starts a byte further on in each alignment.
  const pdu = "100180000204" + "00000001000000".substr(2 * alignment, 8);
  for (let sent = 0; sent < BLIND_ROUNDS * units.length; sent++) {
    const unit = units[sent % units.length];
    const quietAt = getTime() + STEP_MS / 1000;
    while (getTime() < quietAt);
    write(":" + hex(unit) + pdu + hex(-unit - ESTOP_SUM) + "\r\n");
  }
}

/**
 * Stops serving and has the core stop every leased motor. If the core throws or does not finish, each unit that may
 * still be moving is sent EX, with no wait for an answer. The line is free when `onDone` is called.
 */
export function windDown(gateway: Gateway, write: Write, alignment: Alignment, onDone: () => void): void {
  let units: number[] = [];
  let steps = 0;
  const step = (): unknown => {
    try {
      // Noted first, in case what follows fails half way.
      units = gateway.view.unsettledUnits().filter((unit, i, all) => all.indexOf(unit) === i);
      if (steps === 0) {
        closeListeners();
        gateway.abandon(now());
      }
      if (units.length && ++steps < ORDERLY_STEPS) return setTimeout(step, STEP_MS);
    } catch {
      // The core is broken, so the stops are sent without it.
    }
    Serial2.removeAllListeners("data");
    stopBlindly(units, write, alignment);
    return onDone();
  };
  step();
}
