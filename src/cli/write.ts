import { type Command, InvalidArgumentError } from "commander";
import type { RoboteqClient } from "../client/client.js";
import { parseTarget } from "../roboteq/target.js";
import { CHANNEL } from "../roboteq/definition.js";
import { InvalidRequestError } from "../roboteq/errors.js";
import { parseReference, type Reference } from "../roboteq/reference.js";
import { type CommandName, listRegisters } from "../roboteq/registers.js";
import { checkRaw, toRaw } from "../roboteq/values.js";
import { checkBeforeSending, confirmRelease } from "./controller/check.js";
import { asFailure, explained, reportFailure, withClient } from "./controller/connect.js";
import { confirmLatch, deliver, insistOn } from "./controller/halt.js";
import { addControllerOptions, type ControllerOptions, examples } from "./controller/options.js";
import { hold } from "./motor/hold.js";
import { explainFailure, type Order, printOrder, send } from "./motor/send.js";

interface WriteOptions extends ControllerOptions {
  readonly raw?: true;
  readonly hold?: true;
}

// A network target may be the bridge or a controller's own Ethernet port, and nothing in a write's reply tells which.
const NOTICES = {
  network: {
    once:
      "Through the bridge, the fail-safe will stop this motor (after 1 s by default); add --hold to keep it going.\n" +
      'With the fail-safe off, or straight to a controller, end the motion with "roboteq-bridge stop".',
    held: "Holding until Ctrl-C. If this process is killed, only a bridge's fail-safe stops the motor.",
  },
  serial: {
    once: 'Straight to a controller there is no fail-safe: end the motion with "roboteq-bridge stop".',
    held: "Holding until Ctrl-C. There is no fail-safe on a serial port: if this process is killed, no stop is sent.",
  },
};
const WATCHDOG_NOTICE = "Holding only reads, so the controller's watchdog (^RWD), if it is on, still expires.";

const COMMA_ADVICE = "It has a comma. Write decimals with a point, and thousands with no separator.";

const noticesFor = (target: string) => NOTICES[parseTarget(target).mode === "ascii" ? "serial" : "network"];

function parseNumber(text: string): number {
  if (/^([+-]?(\d+\.?\d*|\.\d+)|0x[\da-f]+|0b[01]+)$/i.test(text)) return Number(text);
  throw new InvalidArgumentError(text.includes(",") ? COMMA_ADVICE : "Give a number, such as 500, -12.5 or 0x1F.");
}

/** Commander takes "-12,5" for an option, since it is no negative number. */
function explainComma(error: string): string {
  return error.replace(/unknown option ('-[\d.]*,[\d.,]*')/, `the value $1 is invalid. ${COMMA_ADVICE}`);
}

function rawValueOf(reference: Reference, value: number | undefined, isRaw = false): number {
  if (value !== undefined) return isRaw ? checkRaw(reference, value) : toRaw(reference, value);
  const { defaultValue, meaning } = reference.register;
  if (defaultValue !== undefined) return defaultValue;
  throw new InvalidRequestError(`${reference.label} needs a value.${meaning ? ` ${meaning}.` : ""}`);
}

function checkHoldable({ register, index, label }: Reference): void {
  if (register.effect !== "motion") {
    const names = listRegisters().flatMap(({ name, effect }) => (effect === "motion" ? name : []));
    throw new InvalidRequestError(`--hold is for motion (${names.join(", ")}), and ${label} is none.`);
  }
  if (index > CHANNEL.last) {
    throw new InvalidRequestError(`--hold could not stop ${label}: channels end at ${CHANNEL.last}.`);
  }
}

function writeStop(order: Order, given: ControllerOptions): Promise<void> {
  const { register, index } = order.reference;
  return deliver(given, {
    send: async (client) => [await insistOn(() => client.writeRaw(register.name as CommandName, index, order.raw))],
    async report([failure], client, options, canRead) {
      if (failure) return reportFailure(failure, explainFailure(failure, order, options));
      if (register.name !== "EX" || !canRead || (await confirmLatch(client, options))) printOrder(order);
    },
  });
}

async function writeOnce(client: RoboteqClient, order: Order, options: ControllerOptions): Promise<void> {
  const { effect } = order.reference.register;
  // Zero is the same in every byte order, and may be someone's way to stop.
  if (order.raw !== 0) await checkBeforeSending(client, options, { isMotion: effect === "motion" });
  await send(client, order, options);
  if (effect === "release" && order.raw !== 0) await confirmRelease(client, options);
}

async function write(name: string, value: number | undefined, given: WriteOptions): Promise<void> {
  const reference = parseReference("command", name, given.profile);
  const order = { reference, raw: rawValueOf(reference, value, given.raw) };
  const options = { ...given, unit: reference.unit ?? given.unit };
  if (options.hold) {
    checkHoldable(reference);
    return hold(order, options, `${noticesFor(options.target).held}\n${WATCHDOG_NOTICE}`);
  }
  if (reference.register.effect === "stop") return writeStop(order, options);
  const failure = await withClient(options, (client) => writeOnce(client, order, options).catch(asFailure));
  if (failure) return reportFailure(failure, explainFailure(failure, order, options));
  if (reference.register.effect === "motion") console.error(noticesFor(options.target).once);
}

export function addWriteCommand(program: Command): void {
  const command = program
    .command("write")
    .configureOutput({ outputError: (text, print) => print(explainComma(text)) })
    .description("send one command by name")
    .argument("<command>", '[unit/]NAME[:index]; "registers" lists the names')
    .argument("[value]", "in the command's unit, never rounded; EX and MG need none", parseNumber)
    .option("--raw", "the value is the controller's whole number, unscaled")
    .option("--hold", "keep the motor going until Ctrl-C, then stop it");
  addControllerOptions(command)
    .addHelpText(
      "after",
      examples({
        "write CG:1 500 --hold": "motor 1 at half power until Ctrl-C",
        "write CG:1 -500": "in reverse, until the fail-safe stops it",
        "write AC:1 200": "accelerate at 200 rpm/s",
        "write AC:1 2000 --raw": "the same, in the controller's tenths",
        "write D1 3": "switch on output 3",
      }),
    )
    .action(explained(write));
}
