// Runs the commands of docs/first-hour.md as they stand there, against the simulated controller that the page offers.
import { readFileSync } from "node:fs";
import { setKeys } from "../src/config/edit.ts";
import { callCli } from "./support/in-process.js";
import { testWith } from "./support/peers.js";
import { freePort, run, runCli, start, startCli, tempDir } from "./support/processes.js";

const PAGE = readFileSync(new URL("../docs/first-hour.md", import.meta.url), "utf8");
const LINES = [...PAGE.matchAll(/```sh\n(.*?)\n```/gs)].flatMap(([, block]) => block.split("\n"));

/** What each command that is left running prints once it is ready. */
const READY = { simulate: /Simulating/, serve: /is serving/ };
const PRINTS = {
  setup: /has restarted, and agrees/,
  doctor: /^ok +Controller +battery 24.6 V/m,
  read: /24.6 V\nFF +none/,
  write: /^CG:1 +100/,
  table: /Unit id 247.*^STATE:1 +1 +8 .*^CG:1 +1 +1000 /ms,
};

testWith("socat", "mbpoll")("the first hour's commands do what the page says", async (t) => {
  const before = process.cwd();
  process.chdir(tempDir(t));
  t.teardown(() => process.chdir(before));
  const [tcp, relay, http] = [await freePort(), await freePort(), await freePort()];
  const standIns = { "/dev/ttyUSB0": "./sim-rs485", "/dev/ttyACM0": "./sim-usb", 5020: tcp, 5021: relay };
  const states = [];

  async function bridgeCommand(args) {
    const [name] = args;
    if (READY[name]) return startCli(t, args).printed(READY[name]);
    const call = name === "init" || name === "doctor" ? runCli : callCli;
    const { code, stdout, stderr } = await call(name === "setup" ? [...args, "--yes"] : args);
    t.is(code, 0, `${args.join(" ")}\n${stdout}${stderr}`);
    if (PRINTS[name]) t.regex(stdout, PRINTS[name]);
    if (name !== "init") return;
    // Ports of our own, and nothing times out by itself, however busy the machine is.
    const patience = { "failsafe.timeoutMs": 600000, "bus.timeoutMs": 30000, "bus.maxWaitMs": 60000 };
    setKeys("bridge.json", { target: `127.0.0.1:${tcp}`, "listen.tcp": tcp, "listen.http": http, ...patience });
  }

  async function mbpoll(args, comment) {
    const { code, stdout, stderr } = await run("mbpoll", ["-o", "10", ...args]);
    // Its words for exception 04.
    if (comment.startsWith("fails")) return t.regex(stderr, /server failure/);
    t.is(code, 0, stderr);
    const values = [...stdout.matchAll(/^\[\d+]:\s+(\d+)/gm)].map(([, value]) => value).join(" ");
    t.is(values, /^reads ([\d ]+)/.exec(comment)?.[1] ?? "");
    if (values) states.push(values);
  }

  for (const line of LINES) {
    const [command, comment = ""] = line.split(/ +# /);
    const [program, ...args] = command.replace(/\/dev\/\w+|502[01]/g, (text) => standIns[text]).split(" ");
    if (program === "roboteq-bridge") await bridgeCommand(args);
    else if (program === "mbpoll") await mbpoll(args, comment);
    else if (program === "socat") await start(t, program, ["-d", "-d", ...args]).printed(/listening on/);
    else t.fail(`unknown command: ${line}`);
  }
  t.deepEqual(states, ["3 3", "4 4", "2 2"]);
});
