import { EX, MG } from "../../support/frames.js";
import { CHANNELS, isUnknown, isWrite, motorsStoppedBy, slotOf } from "../commands.js";

/**
 * What the controllers of units 1 to `units` and their motors really do. A motor has the `step` that it runs on, or null
 * at rest. No source says that MS or EX clears its `stored` command, so only a zero does, and MG brings it back.
 */
export class Plant {
  constructor(units) {
    this.controllers = Array.from({ length: units }, (_, i) => ({ unit: i + 1, isOn: true, isLatched: false }));
    this.motors = this.controllers.flatMap(({ unit }) =>
      CHANNELS.map((channel) => ({ unit, bit: 1 << channel, step: null, stored: null })),
    );
  }

  isOn(unit) {
    return this.controllers[unit - 1].isOn;
  }

  motor(unit, bit) {
    return this.motors[slotOf(unit - 1, bit)];
  }

  setPower(unit, isOn) {
    Object.assign(this.controllers[unit - 1], { isOn, isLatched: false });
    for (const motor of this.motors) if (motor.unit === unit) motor.step = motor.stored = null;
  }

  /** Lets a frame reach the controllers. It then says if it `isCarriedOut`. */
  hear(frame) {
    if (isUnknown(frame)) return;
    for (const controller of this.controllers) {
      if (!controller.isOn || (frame.unit && frame.unit !== controller.unit)) continue;
      frame.isCarriedOut = true;
      if (isWrite(frame)) this.#obey(controller, frame);
    }
  }

  #obey(controller, frame) {
    if (frame.address === EX || frame.address === MG) controller.isLatched = frame.address === EX;
    for (const channel of CHANNELS) {
      const motor = this.motor(controller.unit, 1 << channel);
      if (motor.bit & frame.motor) motor.stored = frame.isZero ? null : frame.step;
      if (motor.bit & motorsStoppedBy(frame.stop) || controller.isLatched) motor.step = null;
      else if (motor.bit & frame.motor || frame.address === MG) motor.step = motor.stored;
    }
  }
}
