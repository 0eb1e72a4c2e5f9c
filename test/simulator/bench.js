import { narrow } from "../../src/protocol/value.ts";
import { parseReference } from "../../src/roboteq/reference.ts";
import { widthOf } from "../../src/roboteq/registers.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";

/** A controller with a clock, addressed by name. Values are raw. */
export function bench(options = {}) {
  const controller = new SimulatedController(options);
  let now = 0;
  return {
    controller,
    wait: (ms) => (now += ms),
    set: (conditions) => controller.set(conditions, now),
    setMotor: (channel, conditions) => controller.setMotor(channel, conditions, now),
    setPower: (isOn) => controller[isOn ? "switchOn" : "switchOff"](now),
    state: () => controller.state(now),
    write: (name, raw) => controller.write(parseReference("command", name, controller.profile).address, raw, now),
    read(name) {
      const { address, register } = parseReference("query", name, controller.profile);
      const bits = controller.read(address, now);
      return bits && narrow(bits, widthOf(register));
    },
  };
}
