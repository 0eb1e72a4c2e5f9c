import { type Command, Option } from "commander";
import { CHIPS } from "../provision/fit/chips.js";
import { MODES } from "../provision/init/first-table.js";
import { type Answers, checkIsNew, init } from "../provision/init/init.js";
import { DEFAULT_CONFIG_FILE, PASSWORD_VARIABLE } from "../config/load.js";

const HELP = `
On a terminal it asks for what it needs, unless --ssid or --serial is given. There is no flag for the password, which
would stay in the shell's history: type it when asked, put it in the file, or set ${PASSWORD_VARIABLE} for flash.

Examples:
  roboteq-bridge init
  roboteq-bridge init --ssid Workshop --chip esp32c3 --de D10
  roboteq-bridge init --serial /dev/ttyUSB0 --mode speed`;

export function addInit(program: Command): void {
  program
    .command("init")
    .description("write a commented configuration file")
    .option("-c, --config <file>", "the file to write", DEFAULT_CONFIG_FILE)
    .option("--ssid <name>", "the Wi-Fi network")
    .option("--hostname <name>", "the board's name on the network (default: roboteq- and six random digits)")
    .addOption(new Option("--chip <chip>", "the board, which sets the default pins").choices(Object.keys(CHIPS)))
    .option("--tx <pin>", "the pin to the transceiver's DI")
    .option("--rx <pin>", "the pin from the transceiver's RO")
    .option("--de <pin>", "the pin for DE and /RE, if the transceiver has them")
    .option("--baud <rate>", "the controller's baud rate")
    .option("-u, --unit <id>", "the controller's unit id")
    .option("--channels <1-3>", "how many motors the controller has")
    .option("--mixed", "the controller is in mixed mode (^MXMD): throttle and steering")
    .option("--no-mixed", "each channel drives its own motor")
    .addOption(
      new Option(
        "--mode <mode>",
        "speed for ^MMOD 0, 1, 5 or 6; position, the default, for 2 or 4; count-position for 3",
      ).choices(Object.keys(MODES)),
    )
    .option("--max-speed <rpm>", "the largest S that a client may write")
    .option("--serial <path>", "this computer's RS485 adapter, for serve")
    .addHelpText("after", HELP)
    .action(async ({ config: file, ...flags }: Answers & { config: string }) => {
      checkIsNew(file);
      const canAsk = process.stdin.isTTY && process.stdout.isTTY && flags.ssid === undefined && !flags.serial;
      const answers = canAsk ? await (await import("../provision/init/interview.js")).interview(flags) : flags;
      for (const line of init(file, answers)) console.log(line);
      console.log(`For a new controller, on its USB port: roboteq-bridge setup --port PORT --config ${file}`);
      if (answers.serial && !answers.ssid) console.log(`Next: roboteq-bridge serve --config ${file}`);
      else {
        if (!answers.ssid) console.log("Set wifi.ssid in it.");
        if (!answers.password && !process.env[PASSWORD_VARIABLE]) {
          console.log(`Unless the network is open, set wifi.password in it, or ${PASSWORD_VARIABLE}.`);
        }
        console.log(`Next: roboteq-bridge flash --config ${file}`);
      }
    });
}
