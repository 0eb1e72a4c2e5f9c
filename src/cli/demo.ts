import type { Command } from "commander";
import type { Config } from "../config/config.js";
import { DEFAULT_CONFIG_FILE } from "../config/load.js";
import { authority } from "../host/listen.js";
import { simulatedLine } from "../simulator/line.js";
import { parseReference } from "../roboteq/reference.js";
import type { SimulatedController } from "../simulator/controller.js";
import { addFileOptions, inspectChosenFile, TARGET_VARIABLE } from "./controller/from-file.js";
import { demoConfig, demoUnits, entriesOf } from "./serving/demo-config.js";
import { addListenOptions, type ListenOptions, withListenOptions } from "./serving/listen-options.js";
import { addLogOptions, type LogOptions, runBridge } from "./serving/run-bridge.js";
import { addSimulatorOptions, controllerFrom, setupFrom, type SimulatorOptions } from "./simulation/options.js";

const SWAY = { channel: 2, perMille: 400, periodMs: 20000, stepMs: 200 };

/** Swings one motor to and fro, as a script in the controller might, until someone else commands or stops it. */
function sway(controller: SimulatedController): void {
  const { address } = parseReference("command", `CG:${SWAY.channel}`, controller.profile);
  let setpoint = 0;
  const timer = setInterval(() => {
    const nowMs = performance.now();
    if (controller.state(nowMs).channels[SWAY.channel - 1].setpoint !== setpoint) return clearInterval(timer);
    // Never 0, or a stop could pass unseen.
    setpoint = Math.round(SWAY.perMille * Math.sin((2 * Math.PI * nowMs) / SWAY.periodMs)) || 1;
    controller.write(address, setpoint, nowMs);
  }, SWAY.stepMs).unref();
}

interface DemoOptions extends ListenOptions, LogOptions, SimulatorOptions {
  readonly config?: string | false;
}

function introduce(config: Config, units: number[], fileName: string | undefined, isSwaying: boolean): string {
  const { bus, controller, failsafe } = config;
  const lines = [
    units.length > 1
      ? `The simulated controllers are units ${units.join(", ")}.`
      : `A simulated controller is unit ${units[0]}.`,
  ];
  if (isSwaying)
    lines[0] += ` ${units.length > 1 ? "The first one's" : "Its"} motor 2 swings to and fro, and motor 1 is yours.`;
  if (fileName) {
    const arming = failsafe.arming ? `on, in ${controller.mode} mode` : "off";
    lines.push(`The bridge follows ${fileName}. Its table is on unit ${bus.ownUnit}, and arming is ${arming}.`);
  }
  return lines.join("\n");
}

function suggest({ listen: { host, tcp }, bus, controller }: Config, options: DemoOptions): string {
  const address = host === "0.0.0.0" || host === "::" ? "127.0.0.1" : host;
  // Where a real machine is the default target, a command copied from here must not drive it.
  const hasOtherDefault = process.env[TARGET_VARIABLE] || options.config || inspectChosenFile(undefined);
  const flags = [];
  if (options.port || options.host || hasOtherDefault) flags.push(` --target tcp://${authority(address, tcp!)}`);
  if (hasOtherDefault || controller.alignment || controller.profile !== "v1") {
    flags.push(` --unit ${bus.defaultUnit} --profile ${controller.profile} --alignment ${controller.alignment}`);
  }
  if (options.config) flags.push(` --config ${/\s/.test(options.config) ? `"${options.config}"` : options.config}`);
  const target = flags.join("");
  return `Try these in another terminal:

  npx roboteq-bridge read V:2 A:2 FF${target}
  npx roboteq-bridge watch S:1 S:2${target}
  npx roboteq-bridge write CG:1 500 --hold${target}
  mbpoll -1 -0 -p ${tcp}${bus.defaultUnit === 1 ? "" : ` -a ${bus.defaultUnit}`} -r 8610 -t 3:int -B ${address}`;
}

async function demo(options: DemoOptions): Promise<void> {
  const inspection = inspectChosenFile(options.config);
  const file = inspection?.config;
  const setup = setupFrom(options, inspection);
  const config = withListenOptions(demoConfig(file, setup, options.unit), options);
  const { unit: units = demoUnits(config) } = options;
  const controllers = units.map((unit) => controllerFrom({ ...setup, unit }, options));
  // A program that is being tried must be the only one that moves a motor.
  const isPlain = setup.channels !== 1 && !setup.operatingMode && !setup.mixed;
  const isSwaying = isPlain && (!file || (entriesOf(file).length === 0 && !file.failsafe.arming));
  if (isSwaying) sway(controllers[0]);
  const introduction = introduce(config, units, file && (options.config || DEFAULT_CONFIG_FILE), isSwaying);
  await runBridge(config, simulatedLine(controllers), options, () =>
    console.log(`\n${introduction}\n${suggest(config, options)}\n\nCtrl-C ends the demo.`),
  );
}

export function addDemoCommand(program: Command): void {
  const command = program.command("demo").description("run the bridge with a simulated controller; needs no hardware");
  addFileOptions(addSimulatorOptions(addLogOptions(addListenOptions(command))))
    .addHelpText(
      "after",
      "\nExamples:\n  roboteq-bridge demo\n  roboteq-bridge demo --config robot.json\n  roboteq-bridge demo --port 5021 --http 8503",
    )
    .action(demo);
}
