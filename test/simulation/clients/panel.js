import { MG } from "../../support/frames.js";
import { Station } from "./station.js";
import { readRange, writeRange } from "../table.js";

const BUTTONS = writeRange("1/MS:1", "1/MG");
const LAMPS = readRange("1/STATE:1", "1/CAUSE:2");

/** Stands beside the vehicle's PLC, and shows its state. Now and then someone holds one of its buttons. */
export class Panel extends Station {
  #pressed = -1;
  #value = 0;

  *cycle() {
    const { random, world, settings } = this;
    const wasPressed = this.#pressed >= 0;
    if (!world.isBusy || random.chance(wasPressed ? 0.3 : 0)) this.#pressed = -1;
    else if (!wasPressed && random.chance(0.04)) this.#pressed = random.below(BUTTONS.entries.length);
    // Without arming a held MG acts in every cycle, and each of its frames has to be traced.
    if (!wasPressed || !settings.arming) this.#value = world.requests.newValue();
    const values = BUTTONS.entries.map(({ address }, nth) =>
      nth !== this.#pressed ? 0 : address === MG ? this.#value : 1,
    );
    yield { writes: BUTTONS, values };
    yield { reads: LAMPS };
    if (world.isBusy && random.chance(0.02)) this.leave();
    yield 100;
  }
}
