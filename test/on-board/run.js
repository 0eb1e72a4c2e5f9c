// `npm run test:board`: the checks, in order, on one board. docs/internals/board-tests.md explains the set-up.
import { execSync } from "node:child_process";
import { createInterface } from "node:readline/promises";
import { program } from "commander";
import { wholeNumber } from "../../src/cli/whole-number.ts";
import { DEFAULT_CONFIG_FILE, loadConfig } from "../../src/config/load.ts";
import { UserError } from "../../src/user-error.ts";
import { ARMING_CHECKS } from "./arming.js";
import { Bench, Skipped } from "./bench.js";
import { CYCLE_CHECKS } from "./cycle.js";
import { ENDURANCE_CHECKS } from "./endurance.js";
import { NETWORK_CHECKS } from "./network.js";
import { RECEIVE_CHECKS } from "./receive.js";
import { RECOVERY_CHECKS } from "./recovery.js";
import { SERVING_CHECKS } from "./serving.js";

const options = program
  .name("npm run test:board --")
  .description("Flashes a board and tests it. It commands motors: no real controller may be on the RS485 line.")
  .requiredOption("--port <port>", "the board's console: a serial device, or tcp://HOST:PORT")
  .requiredOption("--rs485 <device>", "the serial device on the other end of the board's RS485 line")
  .option("--config <file>", "gives wifi, serial and the ports; the rest is ignored", DEFAULT_CONFIG_FILE)
  .option("--address <host>", "where the board is reached (default: the address that it reports)")
  .option("--clock-factor <n>", "how many times slower the board's clock may run", wholeNumber(1, 100), 1)
  .option("--wifi-off <command>", "a shell command that takes the network away (default: you are asked to)")
  .option("--wifi-on <command>", "one that brings it back")
  .option("--no-udp", "skip find, where no datagram comes back from the board")
  .option("--endurance <n>", "also run n transactions on a bad line", wholeNumber(1000, 10_000_000))
  .option("--only <texts...>", "after flashing, run only the checks whose names hold one of these")
  .parse()
  .opts();
if (!options.wifiOff !== !options.wifiOn) program.error("Give both --wifi-off and --wifi-on, or neither.");
if (!options.wifiOff && !process.stdin.isTTY) program.error("Without a terminal, give --wifi-off and --wifi-on.");

const CHECKS = {
  ...RECEIVE_CHECKS,
  ...SERVING_CHECKS,
  ...ARMING_CHECKS,
  ...CYCLE_CHECKS,
  ...(options.endurance && ENDURANCE_CHECKS),
  ...RECOVERY_CHECKS,
  ...NETWORK_CHECKS,
};

async function ask(action) {
  const terminal = createInterface(process.stdin, process.stdout);
  await terminal.question(`${action}, then press Enter. `).finally(() => terminal.close());
}

const switchFor = (command, action) => async () =>
  command ? execSync(command, { stdio: ["ignore", "ignore", "inherit"], timeout: 60000 }) : ask(action);

const isChosen = (name) => (options.only ?? [""]).some((text) => name.includes(text));
if (!Object.keys(CHECKS).some(isChosen))
  program.error(`--only names no check. They are: ${Object.keys(CHECKS).join(", ")}.`);

async function runChecks(bench) {
  let failures = 0;
  await bench.flash();
  console.log(`ok    flash: ${bench.label}`);
  for (const [name, check] of Object.entries(CHECKS).filter(([name]) => isChosen(name))) {
    try {
      const note = await check(bench);
      console.log(`ok    ${name}${note ? `: ${note}` : ""}`);
    } catch (error) {
      if (!(error instanceof Skipped)) failures++;
      console.log(`${error instanceof Skipped ? "skip" : "FAIL"}  ${name}: ${error.message}`);
    }
    bench.closeClients();
  }
  console.log(failures ? `\n${failures} failed.` : "\nAll passed.");
  return failures ? 1 : 0;
}

let bench;
try {
  bench = await Bench.open(loadConfig(options.config, "board"), {
    ...options,
    wifiOff: switchFor(options.wifiOff, "Switch the access point off"),
    wifiOn: switchFor(options.wifiOn, "Switch the access point on"),
  });
  process.exitCode = await runChecks(bench);
} catch (error) {
  if (!(error instanceof UserError)) throw error;
  console.error(error.message);
  process.exitCode = error.exitCode;
} finally {
  await bench?.close();
}
