// What a bridge recovers from. Each check throws, or gives a note of what it measured.
import assert from "node:assert/strict";
import { watchdogWarning } from "../../src/provision/fit/builds.ts";
import { REPORT } from "../../src/provision/cable/firmware-console.ts";
import { Skipped } from "./bench.js";

/** A global of the test's own, which a restart removes. */
const MARK = "global.beforeRestart";
const LOSSES = 5;
const NOTICE_SECONDS = 3;
/** The radio waits for several beacons that do not come before it gives the link up. */
const RADIO_LIMIT_MS = 30_000;

async function hang(bench) {
  const report = await bench.console.evaluate(REPORT);
  if (watchdogWarning(report)) throw new Skipped(watchdogWarning(report));
  await bench.console.evaluate(`(${MARK}=true,setTimeout(function(){for(;;);},100))`);
  assert.ok(await bench.console.poll(`!${MARK}`, Boolean, 30_000), "the watchdog did not restart the board");
  await bench.untilServing();
}

/** Gives the seconds from the switch to the stop, and from the last sign of the link to the stop. */
async function loseWifi(bench) {
  await bench.drive();
  await bench.options.wifiOff();
  const offAt = await bench.clock();
  let linkedAt = offAt;
  const hasStopped = async () => {
    const [time, rssi] = await bench.console.evaluate('[getTime(),require("Wifi").getStatus().rssi]');
    if (rssi) linkedAt = time;
    return !bench.isMoving;
  };
  await bench.until("the motor to stop", hasStopped, RADIO_LIMIT_MS);
  const stoppedAt = await bench.clock();
  assert.equal((await bench.console.evaluate(REPORT)).state, "joining");
  return { total: stoppedAt - offAt, noticed: stoppedAt - linkedAt };
}

async function wifiLosses(bench) {
  // With a lease this long, only noticing the loss can stop the motor.
  await bench.flash({ failsafe: { timeoutMs: 600_000 } }, { configOnly: true });
  const losses = [];
  let restarts = 0;
  while (losses.length < LOSSES) {
    await bench.console.evaluate(`${MARK}=true`);
    const loss = await loseWifi(bench).finally(bench.options.wifiOn);
    assert.ok(loss.noticed <= NOTICE_SECONDS, `the stop came ${loss.noticed.toFixed(1)} s after the link was lost`);
    losses.push(loss);
    bench.closeClients();
    await bench.untilServing();
    if (await bench.console.evaluate(`!${MARK}`)) restarts++;
  }
  const worst = (key) => Math.max(...losses.map((loss) => loss[key])).toFixed(1);
  return (
    `the motor stopped within ${worst("noticed")} s of the radio losing the link, and ${worst("total")} s of the ` +
    `switch; ${restarts} needed a restart`
  );
}

export const RECOVERY_CHECKS = { "a hang": hang, "five Wi-Fi losses": wifiLosses };
