// Nothing here broadcasts but the last tests, each in a network namespace of its own.
import { createSocket } from "node:dgram";
import { once } from "node:events";
import test from "ava";
import { FIND } from "../../board/network-format.ts";
import { broadcastAddresses, findBridges } from "../../src/provision/network/find.ts";
import { testWith } from "../support/peers.js";
import { CLI, ptyPair, run, writeConfig } from "../support/processes.js";

const ROVER = { name: "rover", version: "1.2.3", state: "ready", tcp: 502, http: 80, mac: "24:0a:c4:00:01:10" };
const answerOf = (changes) => FIND + JSON.stringify({ ...ROVER, ...changes });

/** Gives what `find` makes of a peer that sends all of `answers`, from the `firstHeard`th question on. */
async function found(t, answers, firstHeard = 1) {
  let questions = 0;
  const peer = createSocket("udp4").on("message", (question, { address, port }) => {
    if (String(question) !== FIND || ++questions < firstHeard) return;
    for (const answer of answers) peer.send(answer, port, address);
  });
  t.teardown(() => peer.close());
  await once(peer.bind(0, "127.0.0.1"), "listening");
  return findBridges(["127.0.0.1"], 2000, peer.address().port);
}

test("each IPv4 network has one broadcast address", (t) => {
  const on = (address, netmask, more) => ({ family: "IPv4", internal: false, address, netmask, ...more });
  const interfaces = {
    lo: [on("127.0.0.1", "255.0.0.0", { internal: true })],
    eth0: [on("192.0.2.9", "255.255.255.0"), on("fe80::1", "ffff::", { family: "IPv6" })],
    wlan0: [on("192.0.2.10", "255.255.255.0"), on("10.1.4.7", "255.255.252.0")],
    vpn: [on("198.51.100.1", "255.255.255.255")],
  };
  t.deepEqual(broadcastAddresses(interfaces), ["192.0.2.255", "10.1.7.255"]);
});

test("it lists each bridge once, by name, though the first question is lost", async (t) => {
  const bridges = await found(t, [answerOf(), answerOf({ name: "arm", tcp: null, rtuOverTcp: 503, http: null })], 2);
  const common = { address: "127.0.0.1", version: "1.2.3", state: "ready", mac: ROVER.mac };
  t.deepEqual(bridges, [
    { ...common, name: "arm", target: "rtu+tcp://127.0.0.1:503", statusPage: null },
    { ...common, name: "rover", target: "tcp://127.0.0.1:502", statusPage: "http://127.0.0.1:80/" },
  ]);
});

test("junk is left out, and a name cannot act on the terminal", async (t) => {
  const junk = ["", FIND, `${FIND}{`, `${FIND}null`, answerOf({ tcp: "502" }), answerOf({ tcp: 1, name: {} })];
  const bridges = await found(t, [...junk, answerOf({ name: `\x1b[2J\n${"x".repeat(200)}` })]);
  t.deepEqual(
    bridges.map(({ name }) => name),
    [`?[2J?${"x".repeat(59)}`],
  );
});

const NETWORK = `ip link set lo up; ip link add name near type veth peer name far
ip address add 192.0.2.9/24 broadcast + dev near; ip link set near up; ip link set far up`;

/** In `script`, `cli` is the command and `serving ARGS` starts a bridge. `args` are its $1 and so on. */
function inNamespace(script, ...args) {
  const functions = `cli() { "$NODE" "$CLI" "$@"; }
serving() { out=$(mktemp); "$NODE" "$CLI" "$@" >"$out" 2>&1 & pids="$pids $!"
  until grep -q "is serving\\|ready" "$out"; do kill -0 $! || exit 9; sleep 0.1; done; rm "$out"; }
trap 'kill $pids 2>/dev/null; wait' EXIT`;
  const env = { ...process.env, NODE: process.execPath, CLI };
  return run("unshare", ["-rn", "sh", "-c", `${functions}\n${script}`, "sh", ...args], { env });
}

testWith("namespaces")(
  "a broadcast finds the bridges that listen on the network, and not one on loopback",
  async (t) => {
    const { code, stdout } = await inNamespace(`${NETWORK}
serving demo --host 0.0.0.0 --port 5021 --http off
serving demo --host 192.0.2.9 --port 5022 --http off
serving demo --port 5023 --http off
cli find --wait 2`);
    t.is(code, 0);
    t.regex(stdout, /^Name +Address +Version +State +MAC\n(\S+ +tcp:\/\/192\.0\.2\.9:502[12] +[\d.]+ +\w+\n){2}$/);
  },
);

testWith("namespaces")("without a bridge, a network or a route, it says which", async (t) => {
  const outcomes = [
    [`${NETWORK}; cli find --wait 1`, 1, /^No bridge answered at 192\.0\.2\.255/],
    ["cli find", 3, /on no IPv4 network/],
    ["cli find 192.0.2.7", 3, /Cannot send to 192\.0\.2\.7 \(ENETUNREACH\)/],
  ];
  for (const [script, code, message] of outcomes) {
    const result = await inNamespace(script);
    t.is(result.code, code);
    t.regex(result.stderr, message);
  }
});

testWith(
  "namespaces",
  "espruino",
  "socat",
)("it finds the board's program under the real interpreter", async (t) => {
  const sections = { wifi: { ssid: "Workshop", hostname: "rover" }, serial: { path: (await ptyPair(t)).near } };
  const script = `${NETWORK}; serving emulate --config "$1"; cli find --json`;
  const { stdout } = await inNamespace(script, writeConfig(t, sections));
  t.like(JSON.parse(stdout), [{ name: "rover", target: "tcp://192.0.2.9:5020", state: "no controller" }]);
});
