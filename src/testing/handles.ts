// A simulated controller and its motors, on the rig's clock.
import { checkInteger } from "../roboteq/options.js";
import type { Conditions, MotorConditions } from "../simulator/conditions.js";
import type { SimulatedController, SimulatedState } from "../simulator/controller.js";

/** Its numbers are always those of the present. */
export interface RigMotor {
  readonly rpm: number;
  /** In encoder counts. */
  readonly position: number;
  /** The command that its channel has stored. A stop may leave it there. */
  readonly setpoint: number;
  set(conditions: MotorConditions): void;
}

export interface RigController {
  motor(channel: number): RigMotor;
  state(): SimulatedState;
  set(conditions: Conditions): void;
  /** It answers nothing, and its motors coast. */
  switchOff(): void;
  switchOn(): void;
}

// Both are frozen, so that `motor.stalled = true` throws rather than doing nothing.
export function controllerHandle(controller: SimulatedController, now: () => number): RigController {
  const state = (): SimulatedState => controller.state(now());
  function motor(channel: number): RigMotor {
    const place = checkInteger("channel", channel, 1, state().channels.length) - 1;
    return Object.freeze({
      get rpm() {
        return state().channels[place].rpm;
      },
      get position() {
        return state().channels[place].position;
      },
      get setpoint() {
        return state().channels[place].setpoint;
      },
      set: (conditions: MotorConditions) => controller.setMotor(channel, conditions, now()),
    });
  }
  return Object.freeze({
    motor,
    state,
    set: (conditions: Conditions) => controller.set(conditions, now()),
    switchOff: () => controller.switchOff(now()),
    switchOn: () => controller.switchOn(now()),
  });
}
