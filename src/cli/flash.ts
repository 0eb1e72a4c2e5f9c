import { type Command, Option } from "commander";
import { flash } from "../provision/cable/flash.js";
import { DEFAULT_CONFIG_FILE, loadFile, OLD_KEY_VARIABLE, PASSWORD_VARIABLE } from "../config/load.js";
import { SCHEMA } from "../config/schema.js";
import { findPort } from "../provision/cable/port.js";
import { update } from "../provision/update/update.js";
import type { NetworkTarget } from "../roboteq/target.js";
import { ExitCode, UserError } from "../user-error.js";
import { TARGET_VARIABLE } from "./controller/from-file.js";
import { ask, progressPrinter, runInstall, yesOption } from "./install.js";
import { chosenTarget, networkTarget, portOption, RESET_WARNING } from "./board-options.js";
import { offerToRecord } from "./offer.js";

const HELP = `
The board needs Espruino on it, or --firmware. A running bridge is halted first, which stops the motors that it drives;
any other program that the board runs at boot is replaced. The Wi-Fi password may come from ${PASSWORD_VARIABLE}.
${RESET_WARNING}
With --target it needs no cable, but update.key. It is refused while a motor is driven, and is undone unless the new
bridge answers within two minutes.

Examples:
  roboteq-bridge flash
  roboteq-bridge flash --port /dev/ttyUSB0 --config robot.json
  roboteq-bridge flash --firmware espruino_2v29_esp32.tgz
  roboteq-bridge flash --config-only
  roboteq-bridge flash --target tcp://192.168.1.50`;

interface Options {
  readonly port?: string;
  readonly config: string;
  readonly configOnly?: boolean;
  readonly keepBluetooth?: boolean;
  readonly firmware?: string;
  readonly yes?: boolean;
  readonly target?: NetworkTarget | true;
}

function namedTarget(config: string): NetworkTarget {
  const target = chosenTarget({ config });
  if (target) return target;
  throw new UserError(`Neither ${config} nor ${TARGET_VARIABLE} names a target. Give --target HOST.`, ExitCode.Usage);
}

function oldKey(): string | undefined {
  const key = SCHEMA.update.key.read(process.env[OLD_KEY_VARIABLE] || null);
  if (key === undefined) throw new UserError(`${OLD_KEY_VARIABLE} must be 64 hexadecimal digits.`, ExitCode.Usage);
  return key ?? undefined;
}

export function addFlash(program: Command): void {
  program
    .command("flash")
    .description("put the bridge and its configuration on a board")
    .addOption(portOption())
    .option("-c, --config <file>", "the configuration", DEFAULT_CONFIG_FILE)
    .option("--config-only", "change only the settings of the bridge that is on the board")
    .addOption(
      new Option("--keep-bluetooth", "for a board that cannot start with Bluetooth off").conflicts("configOnly"),
    )
    .addOption(new Option("--firmware <archive>", "erase the board and install Espruino first").conflicts("configOnly"))
    .addOption(yesOption())
    .addOption(
      new Option(
        "-t, --target [target]",
        "update over the network: the bridge's HOST[:PORT], or else the file's target",
      )
        .argParser(networkTarget)
        .conflicts(["port", "firmware", "keepBluetooth"]),
    )
    .addHelpText("after", HELP)
    .action(async ({ config: configFile, firmware, yes, target, ...flags }: Options) => {
      const { config, errorFor } = loadFile(configFile, "board");
      if (firmware) {
        flags.port ??= await findPort();
        await runInstall(firmware, flags.port, yes);
      }
      let address: string | undefined;
      const reporting = { say: console.log, onProgress: progressPrinter(), onAddress: (at: string) => (address = at) };
      const confirm = async (question: string): Promise<boolean> => yes || ask(question);
      const job = { config, configFile, errorFor, confirm, ...flags, ...reporting };
      if (!target) await flash(job);
      else await update({ ...job, target: target === true ? namedTarget(configFile) : target, oldKey: oldKey() });
      if (address) await offerToRecord(configFile, config.target, address);
    });
}
