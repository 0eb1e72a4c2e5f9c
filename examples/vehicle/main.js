// Drives in a circle for five seconds. Running this is the start button: lift the wheels off the ground first.
import { setTimeout as sleep } from "node:timers/promises";
import { RoboteqClient } from "roboteq-bridge";
import { BRIDGE } from "./bridge.js";
import { Vehicle } from "./vehicle.js";

const [target] = process.argv.slice(2);
if (!target) throw new Error("Name the bridge, as in: node main.js 192.168.1.50");

const vehicle = new Vehicle(new RoboteqClient(target, { config: BRIDGE }));
const cycle = vehicle.run();
if (await vehicle.start()) {
  vehicle.drive(0.2, 0.1);
  await sleep(5000);
}
console.log(vehicle.status);
await vehicle.close();
await cycle;
