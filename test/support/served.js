// A bridge in this process, with its status page, on simulated controllers.
import { parseConfig } from "../../src/config/load.ts";
import { HostBridge } from "../../src/host/bridge.ts";
import { SimulatedController } from "../../src/simulator/controller.ts";
import { simulatedLine } from "../../src/simulator/line.ts";
import { freePort } from "./processes.js";

/** `sections` come back with the ports in them. `logged` has the log's entries. */
export async function served(t, given = {}, controllerOptions = [{}]) {
  const [tcp, http] = [await freePort(), await freePort()];
  const sections = { ...given, listen: { tcp, http, ...given.listen } };
  const controllers = controllerOptions.map((options) => new SimulatedController(options));
  const logged = [];
  const config = parseConfig(sections, "host", "test");
  const bridge = new HostBridge(config, simulatedLine(controllers), { add: (entry) => logged.push(entry) });
  t.teardown(async () => {
    await bridge.halt();
    await bridge.close();
  });
  await bridge.listen();
  return { tcp, http, target: `tcp://127.0.0.1:${tcp}`, sections, controllers, logged };
}
