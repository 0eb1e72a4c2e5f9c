// The flags that `simulate` and `demo` share.
import test from "ava";
import { Command } from "commander";
import { demoConfig } from "../../src/cli/serving/demo-config.ts";
import { addSimulatorOptions, controllerFrom, setupFrom } from "../../src/cli/simulation/options.ts";
import { inspectConfig } from "../../src/config/load.ts";
import { parseReference } from "../../src/roboteq/reference.ts";
import { writeConfig } from "../support/processes.js";

function parse(line, file) {
  const command = addSimulatorOptions(new Command().exitOverride().configureOutput({ writeErr() {} }));
  const options = command.parse(line.split(" ").filter(Boolean), { from: "user" }).opts();
  const setup = setupFrom(options, file);
  const controller = controllerFrom(setup, options);
  const read = (name) => controller.read(parseReference("query", name, "v1").address, 0);
  return { setup, read, modes: controller.state(0).channels.map(({ mode }) => mode) };
}

test("flags give the modes, by name or number, and the surroundings", (t) => {
  const { modes, read } = parse(
    "--operating-mode 1,count-position,torque --battery 17.5 --min-volts 18 --fault short-circuit --digital-input 2 --analog-input 1=2.5",
  );
  t.deepEqual(modes, ["speed", "count position", "torque"]);
  t.deepEqual(["V:2", "FF", "D", "AI:1"].map(read), [175, 0x0c, 2, 2500]);
  t.is(parse("--fault mosfet-failure").read("FF"), 0x40);
});

test("a file that has a mode gives the controller, flags outrank it, and one without leaves it as it was", (t) => {
  const fileOf = (controller) => inspectConfig(writeConfig(t, { controller }));
  const vehicle = fileOf({ mode: "speed", mixed: true, channels: 3 });
  t.like(parse("", vehicle).setup, { operatingMode: "speed", mixed: true, channels: 3 });
  t.like(parse("--no-mixed --channels 1", vehicle).setup, { mixed: false, channels: 1 });
  t.like(parse("", fileOf({ mixed: true, channels: 1 })).setup, {
    operatingMode: undefined,
    mixed: undefined,
    channels: 2,
  });
});

test("the demo's bridge follows its controller", (t) => {
  const config = demoConfig(undefined, parse("--operating-mode torque --channels 1").setup, [5, 6]);
  t.like(config, { controller: { mode: "speed", channels: 1 }, bus: { defaultUnit: 5 } });
  t.deepEqual(
    config.table.write.map(({ label }) => label),
    ["CG:1"],
  );
});

test("what cannot be is named", (t) => {
  t.throws(() => parse("--operating-mode fast"), { message: /Give 0 to 6, or open-loop, speed/ });
  t.throws(() => parse("--stalled 3"), { name: "UserError", message: /^channel must be .* 1 to 2, not 3/ });
  t.throws(() => parse("--load 1"), { message: /Give pairs/ });
});
