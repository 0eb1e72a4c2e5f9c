import type { Command } from "commander";
import type { RoboteqClient } from "../client/client.js";
import { CHANNEL } from "../roboteq/definition.js";
import { ExceptionError, type RoboteqError } from "../roboteq/errors.js";
import { ExitCode } from "../user-error.js";
import { explained, reportFailure } from "./controller/connect.js";
import { deliver, insistOn } from "./controller/halt.js";
import { untilAborted } from "./controller/interrupt.js";
import { addControllerOptions, type ControllerOptions, examples } from "./controller/options.js";
import { observe } from "./motor/observe.js";
import { wholeNumber } from "./whole-number.js";

/** A PLC's cycle on a slow board, and the time that a status page may take on top of it. */
const [LOOK_MS, LOOK_LIMIT_MS] = [400, 2500];

function refusesValue(failure: RoboteqError): boolean {
  return failure instanceof ExceptionError && failure.exception?.startsWith("IllegalData") === true;
}

function report(channels: readonly number[], failures: (RoboteqError | undefined)[], isGuess: boolean): void {
  // Most models have fewer than three channels. One that takes MS for channel 1 may refuse it for those that it lacks.
  const mayLackChannels = isGuess && !failures[0];
  failures.forEach((failure, i) => {
    const channel = `Channel ${channels[i]}`;
    if (!failure) console.log(`${channel}: stop acknowledged.`);
    else if (mayLackChannels && refusesValue(failure)) console.log(`${channel}: refused, so presumably absent.`);
    else reportFailure(failure, `${channel} may still be moving. ${failure.message}`);
  });
}

/** The channels that are seen to be driven soon after their stop. This connection drives none. */
async function findRestarted(
  client: RoboteqClient,
  options: ControllerOptions,
  stopped: readonly number[],
): Promise<number[]> {
  const restarted = new Set<number>();
  const signal = AbortSignal.timeout(LOOK_LIMIT_MS);
  const end = performance.now() + LOOK_MS;
  await untilAborted(signal, async () => {
    for await (const sightings of observe(client, options, stopped, signal)) {
      for (const { channel, state } of sightings) if (state === "driven") restarted.add(channel);
      if (sightings.length === 0 || performance.now() >= end) return;
    }
  });
  return stopped.filter((channel) => restarted.has(channel));
}

function stop(named: number[], given: ControllerOptions): Promise<void> {
  const everyChannel = Array.from({ length: given.channels ?? CHANNEL.last }, (_, i) => i + 1);
  const channels = named.length > 0 ? [...new Set(named)] : everyChannel;
  return deliver(given, {
    // All at once, so that no channel waits for another's second attempt. A full bridge serves nothing but stops.
    send: (client) => Promise.all(channels.map((channel) => insistOn(() => client.stop(channel)))),
    async report(failures, client, options) {
      report(channels, failures, named.length === 0 && !options.channels);
      const stopped = channels.filter((_, i) => !failures[i]);
      const restarted = stopped.length > 0 ? await findRestarted(client, options, stopped) : [];
      for (const channel of restarted) console.error(`Channel ${channel}: another connection drives it again.`);
      if (restarted.length === 0) return;
      console.error('Stop that program, or use "roboteq-bridge estop". With failsafe.arming, a stop locks it out.');
      process.exitCode ||= ExitCode.Failure;
    },
  });
}

export function addStopCommand(program: Command): void {
  const addChannel = (text: string, earlier: number[] = []): number[] => [
    ...earlier,
    wholeNumber(CHANNEL.first, CHANNEL.last)(text),
  ];
  const command = program
    .command("stop")
    .description("stop motors (MS) until their next motion command")
    .argument("[channel...]", "if none is given: the file's controller.channels, or all three", addChannel);
  addControllerOptions(command, { isStop: true })
    .addHelpText("after", examples({ stop: "every motor of unit 1", "stop 2 --unit 3": "motor 2 of unit 3" }))
    .action(explained(stop));
}
