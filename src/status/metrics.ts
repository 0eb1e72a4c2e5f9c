// /metrics, in Prometheus' text format 0.0.4.
import { motorsOf } from "./motors.js";
import type { Status } from "./status.js";

type Sample = readonly [labels: Readonly<Record<string, string | number>>, value: number | boolean | null];

const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
const quote = (text: string | number): string => `"${String(text).replace(/[\\"]/g, "\\$&").replace(/\n/g, "\\n")}"`;

/** A value that is unknown has no sample. */
function family(shortName: string, help: string, samples: readonly Sample[]): string {
  const name = `roboteq_bridge_${shortName}`;
  const lines = samples.flatMap(([labels, value]) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${quote(text)}`);
    return value === null ? [] : `${name}${pairs.length > 0 ? `{${pairs.join()}}` : ""} ${Number(value)}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${name.endsWith("_total") ? "counter" : "gauge"}\n${lines.join("")}`;
}

export function metricsOf(status: Status): string {
  const { bridge, serial, clients, controllers, pendingStops } = status;
  const { uptimeSeconds, ...counters } = status.counters;
  const motors = motorsOf(status);
  const ofMotors = (key: "state" | "cause"): Sample[] =>
    motors.map((motor) => [{ unit: motor.unit, channel: motor.channel }, motor[key]]);
  const ofControllers = (key: "faults" | "battery"): Sample[] =>
    controllers.map((controller) => [{ unit: controller.unit }, controller[key].value]);
  return [
    family("info", "The bridge's name and version.", [[{ name: bridge.name, version: bridge.software }, 1]]),
    family("uptime_seconds", "Since the bridge started.", [[{}, uptimeSeconds]]),
    family("serial_up", "Whether the serial port is there.", [[{}, serial.up]]),
    family("clients", "Modbus clients that are connected.", [[{}, clients.connected]]),
    family("stops_pending", "Units that have yet to acknowledge a stop.", [
      [{}, pendingStops.filter(({ unheard }) => unheard).length],
    ]),
    family("motor_state", "STATE: 0 no controller, 1 stopping, 2 locked, 3 ready, 4 driven.", ofMotors("state")),
    family("motor_cause", "CAUSE: why the motor was last stopped or locked.", ofMotors("cause")),
    family(
      "controller_up",
      "Whether the controller has just given its fault flags.",
      ofControllers("faults").map(([labels, flags]) => [labels, flags !== null]),
    ),
    family("controller_fault_flags", "FF, as a number.", ofControllers("faults")),
    family("controller_battery_volts", "The battery's voltage.", ofControllers("battery")),
    ...Object.entries(counters).map(([name, count]) =>
      family(`${snakeCase(name)}_total`, `The counter ${name}.`, [[{}, count]]),
    ),
  ].join("");
}
