import { setTimeout as sleep } from "node:timers/promises";
import { type Command, Option } from "commander";
import { DEFAULT_CONFIG_FILE } from "../config/load.js";
import { authority } from "../host/listen.js";
import { hideControls } from "../host/log/log.js";
import { fetchStatus } from "../provision/network/fetch-status.js";
import { follow } from "../provision/network/follow.js";
import { monitor } from "../provision/cable/monitor.js";
import { findPort } from "../provision/cable/port.js";
import type { NetworkTarget } from "../roboteq/target.js";
import { ExitCode, UserError } from "../user-error.js";
import { platformOf, TARGET_VARIABLE } from "./controller/from-file.js";
import { chosenTarget, configFor, networkTarget, portOption, RESET_WARNING, type WayOptions } from "./board-options.js";

const HELP = `
It only listens, until Ctrl-C. Over the cable it shows the firmware's log. Over the network it shows the bridge's events,
such as a fail-safe stop or a silent controller; ${TARGET_VARIABLE} and the file's "target" choose that too.
${RESET_WARNING}

Examples:
  roboteq-bridge monitor
  roboteq-bridge monitor --port COM3 > bridge.log
  roboteq-bridge monitor --target 192.168.1.50`;

/** With the date too, unless that is today's. */
function printAt(time: Date, text: string): void {
  const isToday = time.toDateString() === new Date().toDateString();
  const date = [time.getFullYear(), time.getMonth() + 1, time.getDate()].map((n) => String(n).padStart(2, "0"));
  console.log(`${isToday ? "" : `${date.join("-")} `}${time.toTimeString().slice(0, 8)} ${text}`);
}

async function overCable(port: string): Promise<void> {
  await monitor(
    port,
    () => console.error(`Listening to ${port}. A bridge logs only what changes. Ctrl-C ends this.`),
    (line) => printAt(new Date(), line),
  );
  throw new UserError(`The connection to ${port} was lost.`, ExitCode.Unreachable);
}

async function overNetwork(target: NetworkTarget, file: string | undefined): Promise<void> {
  const { listen, controller } = configFor(file, platformOf(target));
  if (listen.http === null) {
    throw new UserError("The events come from the status page, and listen.http is null. Use --cable.", ExitCode.Usage);
  }
  const url = `http://${authority(target.host, listen.http)}/`;
  const source = { url, fetch: () => fetchStatus(target.host, listen.http), now: Date.now, pause: sleep };
  console.error(`Following ${url}. Ctrl-C ends this.`);
  for await (const { text, secondsAgo } of follow(source, controller.profile)) {
    printAt(new Date(Date.now() - secondsAgo * 1000), hideControls(text));
  }
}

export function addMonitor(program: Command): void {
  program
    .command("monitor")
    .description("show a board's log, or a bridge's events")
    .addOption(portOption())
    .addOption(new Option("--cable", "use the only USB serial device, though a target is named"))
    .addOption(
      new Option("-t, --target <target>", "follow the bridge at HOST[:PORT] over the network")
        .argParser(networkTarget)
        .conflicts(["port", "cable"]),
    )
    .option("-c, --config <file>", `gives listen.http and the profile (default: ${DEFAULT_CONFIG_FILE}, if it exists)`)
    .addHelpText("after", HELP)
    .action(async (options: WayOptions) => {
      // A log that cannot be written is no log.
      process.stdout.on("error", () => process.exit());
      const target = chosenTarget(options);
      await (target ? overNetwork(target, options.config) : overCable(options.port ?? (await findPort())));
    });
}
