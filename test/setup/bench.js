// `setup` and a simulated console, joined in memory on a virtual clock.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { inspectConfig } from "../../src/config/load.ts";
import { init } from "../../src/provision/init/init.ts";
import { setup } from "../../src/provision/setup/setup.ts";
import { firstSettings, SimulatedConsole } from "../../src/simulator/console.ts";
import { VirtualClock } from "../../src/testing/clock.ts";
import { UserError } from "../../src/user-error.ts";
import { tempDir, writeConfig } from "../support/processes.js";

/**
 * `settings` differ from the factory's. `answers` are init's, unless there is a `config`. `onSend` and `onReply` may
 * change each piece of text, and `isUsb: false` is a port that outlasts a reset.
 */
export function bench(t, { controller, settings, answers, config, isUsb = true } = {}) {
  const timers = new VirtualClock();
  const file = config ? writeConfig(t, config) : join(tempDir(t), "bridge.json");
  if (!config) init(file, { serial: "/dev/ttyUSB0", ...answers });
  const options = { profile: "v2", ...controller };
  const it = { file, sent: [], said: [], questions: [], onSend: (text) => text, onReply: (text) => text };
  let events;
  let pending = "";
  function flush() {
    const text = it.onReply(pending);
    pending = "";
    events?.onData(Buffer.from(text, "latin1"));
  }
  it.pull = () => {
    it.isPlugged = false;
    events?.onLost();
    events = undefined;
  };
  it.far = new SimulatedConsole(firstSettings(options, settings), options, timers.background, {
    output: (text) => (pending += text) === text && timers.background.after(1, flush),
    onStop: () => isUsb && it.pull(),
    onStart: (modbus) => Object.assign(it, { modbus, isPlugged: true }),
  });
  it.far.start();
  async function open() {
    if (!it.isPlugged) throw new UserError("no such device");
    return {
      listen: (given) => (events = given),
      write(bytes) {
        it.sent.push(bytes.toString("latin1").trim());
        const text = it.onSend(bytes.toString("latin1"));
        if (events) it.far.receive(text);
      },
      close: async () => (events = undefined),
    };
  }
  it.run = ({ agrees = true, ...flags } = {}) => {
    const confirm = async (question) => it.questions.push(question) && agrees;
    const show = (rows) => (it.rows ??= rows);
    return setup({ path: "usb", file, timers, open, show, confirm, say: (line) => it.said.push(line), ...flags });
  };
  it.verdicts = (...wanted) => it.rows.flatMap(({ topic, verdict }) => (wanted.includes(verdict) ? topic : []));
  it.changes = () => it.sent.filter((line) => /^[!^%#]/.test(line));
  it.text = () => readFileSync(file, "utf8");
  it.config = () => inspectConfig(file).config;
  return it;
}
