// `write --hold`: keeps a motor going until it is told to end, or until the motor is no longer its own.
import type { RoboteqClient } from "../../client/client.js";
import { channelsMovedBy } from "../../client/request.js";
import { ConnectionError } from "../../roboteq/errors.js";
import { ExitCode, UserError } from "../../user-error.js";
import { checkBeforeSending } from "../controller/check.js";
import { asFailure, reportFailure, withClient } from "../controller/connect.js";
import { insistOn } from "../controller/halt.js";
import { interruption, pause, untilAborted } from "../controller/interrupt.js";
import type { ControllerOptions } from "../controller/options.js";
import { orphaning } from "../controller/parent.js";
import { observe } from "./observe.js";
import { explainFailure, isLocked, type Order, send } from "./send.js";
import { describeLoss, type Sighting } from "./sighting.js";

/** Leaves room, within the default lease, for one read that the bridge has to repeat. */
const RENEW_MS = 100;

interface Loss {
  readonly text: string;
  /** The bridge has locked it, or it is another's: a stop would only hold off its next driver, or stop that one. */
  readonly needsNoStop?: boolean;
}

/** Renews with reads: a repeated write would move twice, or restart a motor that someone else has stopped. */
async function renewLease(client: RoboteqClient, channel: number, signal: AbortSignal): Promise<Loss> {
  for (let faults = "none"; ; await pause(RENEW_MS, signal)) {
    const { text, flags } = await client.read("FF", 0, { signal });
    if (text !== faults) console.error(`Faults: ${(faults = text)}.`);
    if (flags?.includes("emergency stop"))
      return { text: `Channel ${channel} is no longer held, because the controller is in its emergency stop.` };
  }
}

/** Gives undefined if there is nothing to look at. */
async function lookForLoss(sightings: AsyncIterable<Sighting[]>, { reference, raw }: Order): Promise<Loss | undefined> {
  // In speed mode a zero takes no lease.
  const mayRest = raw === 0 && ["CG", "S"].includes(reference.register.name);
  const ownStates = mayRest ? ["driven", "ready", "no lease"] : ["driven"];
  let earlier: Sighting | undefined;
  let wasStopped = false;
  for await (const [seen] of sightings) {
    if (!seen) continue;
    if (wasStopped || !ownStates.includes(seen.state)) {
      return { text: describeLoss(seen), needsNoStop: ["locked", "taken", "driven"].includes(seen.state) };
    }
    // It may have been stopped and started between two looks. The state was read before this cause, so look once more.
    wasStopped = !mayRest && earlier !== undefined && seen.cause > 0 && seen.cause !== earlier.cause;
    earlier = seen;
  }
  return undefined;
}

async function untilLost(
  client: RoboteqClient,
  order: Order,
  options: ControllerOptions,
  ended: AbortSignal,
): Promise<Loss> {
  const done = new AbortController();
  const signal = AbortSignal.any([ended, done.signal]);
  const renewal = renewLease(client, order.reference.index, signal);
  const lookout = lookForLoss(observe(client, options, [order.reference.index], signal), order);
  return Promise.race([renewal, lookout.then((loss) => loss ?? renewal)]).finally(() => done.abort());
}

async function stopHeld(client: RoboteqClient, channel: number): Promise<void> {
  const failure = await insistOn(() => client.stop(channel));
  if (failure) reportFailure(failure, `Channel ${channel} may still be moving. ${failure.message}`);
  else console.error(`Channel ${channel}: stop acknowledged.`);
}

/** `notice` is printed once the motor is held. */
export async function hold(order: Order, options: ControllerOptions, notice: string): Promise<void> {
  const { index: channel } = order.reference;
  const orphaned = orphaning();
  if (orphaned.aborted) {
    throw new UserError("The program that started this one has gone, so nothing would end the hold. Nothing was sent.");
  }
  const broken = new AbortController();
  const onDisconnect = (): void => broken.abort(new ConnectionError("The connection ended, and its lease with it."));
  await withClient({ ...options, onDisconnect }, async (client) => {
    // Ctrl-Z ends it too: a motor must not start again by itself when the process is continued.
    const signal = AbortSignal.any([interruption("SIGTSTP"), orphaned, broken.signal]);
    let mustStop = false;
    try {
      await untilAborted(signal, async () => {
        await checkBeforeSending(client, options, { isMotion: true, signal });
        // Also after a write that failed, since it may have been carried out.
        mustStop = true;
        await send(client, order, options, signal).catch((error: unknown) => {
          // Nothing has moved, and a stop would hold off the next try.
          mustStop = !isLocked(error);
          throw error;
        });
        console.error(notice);
        const { text, needsNoStop } = await untilLost(client, order, options, signal);
        console.error(text);
        process.exitCode ||= ExitCode.Failure;
        mustStop = !needsNoStop;
      });
      broken.signal.throwIfAborted();
    } catch (error) {
      const failure = asFailure(error);
      reportFailure(failure, mustStop ? failure.message : explainFailure(failure, order, options));
    } finally {
      const channels = mustStop ? channelsMovedBy(channel, options.mixed ?? false) : [];
      await Promise.all(channels.map((one) => stopHeld(client, one)));
    }
  });
}
