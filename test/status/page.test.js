/* global document */
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createTcpServer } from "node:net";
import { RoboteqClient } from "../../src/client/client.ts";
import { PAGE_HEADERS, statusPage } from "../../src/status/files.ts";
import { card, fact, open, reaches, reading } from "../support/browser.js";
import { testWith } from "../support/peers.js";
import { freePort, startCli, until } from "../support/processes.js";
import { readyBoard } from "../support/sandbox/board.js";
import { drive } from "../support/sandbox/requests.js";
import { served } from "../support/served.js";
import { command, query, StatusRig } from "../support/status-rig.js";

const HOSTILE = "</script><img src=x onerror=1>";
const PHONE = { viewport: { width: 320, height: 568 } };
const browserTest = testWith("chromium");

const badgeClass = (page) => page.getByRole("status").getAttribute("class");
const motor = (page, nth) => page.locator("#motors li").nth(nth).innerText();
const says = (page, sentence) => until(sentence, async () => sentence.test(await page.locator("#verdict").innerText()));

/** Serves the page over a gateway on a virtual clock. While `isStalled`, requests get no answer. */
async function openRig(t, rig, options, badge = "Live") {
  const site = { paths: [], isStalled: false, hanging: new Set() };
  const server = createServer(({ url }, response) => {
    site.paths.push(url);
    if (url === "/") return response.writeHead(200, PAGE_HEADERS).end(statusPage());
    rig.clock.advance(500);
    if (site.isStalled) site.hanging.add(response.on("close", () => site.hanging.delete(response)));
    else response.end(JSON.stringify(rig.look()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => server.close().closeAllConnections());
  site.page = await open(t, server.address().port, options);
  await reaches(site.page, badge);
  return site;
}

browserTest("the demo's page shows values that move, and says when the demo is gone", async (t) => {
  const [port, http] = [await freePort(), await freePort()];
  const demo = startCli(t, ["demo", "--port", port, "--http", http]);
  await demo.printed(/Status page/);
  const page = await open(t, http);
  await reaches(page, "Live");
  t.regex(await reading(page, "V:2"), /^2\d\.\d V$/);
  const first = await reading(page, "C:2");
  await until("the position to change", async () => (await reading(page, "C:2")) !== first);
  await until("a trend line", async () => /L/.test(await card(page, "C:2").locator("path").getAttribute("d")));
  demo.child.kill("SIGKILL");
  await demo.exited;
  await page.clock.fastForward(5000);
  await reaches(page, "Connection lost");
  t.true(await page.getByRole("alert").isVisible());
  t.is(await reading(page, "V:2"), "–");
});

browserTest("on a phone's first screen: who drives, who latched and how to release it", async (t) => {
  const { tcp, http } = await served(t, { controller: { channels: 2 }, failsafe: { timeoutMs: 3600000 } });
  const [driver, panel] = [0, 1].map(() => new RoboteqClient(`tcp://127.0.0.1:${tcp}`));
  t.teardown(() => Promise.all([driver.close(), panel.close()]));
  await driver.write("CG", 1, 500);
  const page = await open(t, http, PHONE, "/index.html");
  await says(page, /^Motor 1 is running, and no fault is reported/);
  t.regex(await motor(page, 0), /^Motor 1\s+Running\s+Setpoint CG:1 = 500, from 127\.0\.0\.1:\d+\.$/);
  t.is(await badgeClass(page), "pill good");

  await panel.emergencyStop();
  await says(
    page,
    /latched in an emergency stop, last sent by 127\.0\.0\.1:\d+ at \d\d:\d\d:\d\d\..*release --unit 1$/s,
  );
  t.regex(await motor(page, 0), /Latched\s+Last forced stop at \d\d:\d\d:\d\d: An emergency stop \(127/);
  t.regex(await page.locator("#events").innerText(), /flags of unit 1 show: emergency stop.*A client sent unit 1/s);
  const { y, height } = await page.locator("#motors").boundingBox();
  t.true(y + height <= PHONE.viewport.height);
});

browserTest("without a table it follows a controller off and on, and a stop that is pending", async (t) => {
  const rig = new StatusRig({ failsafe: { timeoutMs: 3600000 } });
  const client = rig.connect();
  client.write(1, command("CG:1"), 100);
  const { page } = await openRig(t, rig);
  t.regex(await reading(page, "V:2"), /^2\d\.\d V$/);
  t.deepEqual([await fact(page, "Signal"), await fact(page, "Fast receive")], ["-61 dBm, good", "off"]);
  rig.faults = () => ({ loseRequest: true });
  await says(page, /^Unit 1 is not answering/);
  t.is(await badgeClass(page), "pill bad");
  client.write(1, command("MS"), 1);
  await says(page, /^A motor may be running: unit 1 has not taken the stop \(MS\) of motor 1/);
  t.regex(await motor(page, 0), /It may still be on CG:1 = 100/);
  rig.faults = () => undefined;
  await says(page, /^No client is driving a motor, and no fault is reported/);
  t.is(await badgeClass(page), "pill good");
});

browserTest("a second controller's latch, a line that is down and a quick restart all show", async (t) => {
  const rig = new StatusRig({ table: { read: ["A:3", "2/A:1"] } }, "board", [1, 2]);
  const scanner = rig.connect();
  for (let unit = 3; unit < 128; unit++) (scanner.read(unit, query("EO")), rig.clock.advance(700));
  rig.controllers[1].read = (address) => (address & 31 ? 65436 : 0x1011);
  const { page } = await openRig(t, rig, {}, "Emergency stop");
  await says(page, /^Unit 2 is latched/);
  t.regex(await page.locator("#troubles").innerText(), /Unit 2 reports a fault: overheat, bit 12/);
  t.is(await reading(page, "2/A:1"), "-10.0 A");
  t.regex(await card(page, "A:3").innerText(), /No reply \(exception 0B\)/);
  t.deepEqual(await page.locator("#line dt").allInnerTexts(), ["Line", "Fast receive", "Unit 1", "Unit 2"]);

  rig.gateway.setLineUp(false, rig.clock.now());
  await reaches(page, "Line down");
  t.is(await fact(page, "Unit 1"), "cannot be reached");
  t.false(await page.locator("#restart").isVisible());
  rig.lastRestart = "low memory";
  rig.restart();
  await until("the restart", () => page.locator("#restart").isVisible());
  t.regex(await page.locator("#restart").innerText(), /^The bridge restarted at [\d:]{8}\. .*: low memory\.$/);
});

browserTest("the board's program serves a page that works", async (t) => {
  const board = readyBoard({ failsafe: { timeoutMs: 3600000 } });
  drive(board);
  const relay = createTcpServer((socket) =>
    socket
      .on("error", () => {})
      .once("data", (request) => {
        const browser = board.advance(300).net.connect(80);
        browser.send(request.toString("latin1"));
        board.timeline.until("the board's answer", () => browser.isClosed);
        socket.end(browser.take());
      }),
  );
  await once(relay.listen(0, "127.0.0.1"), "listening");
  t.teardown(() => relay.close());
  const page = await open(t, relay.address().port, PHONE, "/index.html");
  await says(page, /^Motor 1 is running/);
  t.regex(await motor(page, 0), /from client 1\./);
  t.regex(await fact(page, "Version"), /on a board$/);
  await page.goto(page.url().replace("index", "other"));
  t.regex(await page.locator("body").innerText(), /^There is only \/ and \/status.json here/);
});

browserTest("configured text stays text, fits a phone, and nothing else is loaded", async (t) => {
  const rig = new StatusRig({ wifi: { ssid: HOSTILE, hostname: "w".repeat(31) }, table: { read: ["C:1", "D"] } });
  rig.controller.read = () => -(2 ** 31);
  rig.lastRestart = HOSTILE.repeat(3);
  const { page, paths } = await openRig(t, rig, PHONE);
  t.is(await fact(page, "Wi-Fi"), HOSTILE);
  t.true((await page.locator("#events").innerText()).includes(HOSTILE.repeat(3)));
  t.is(await page.locator("img").count(), 0);
  t.is(await page.evaluate(() => document.documentElement.scrollWidth), 320);
  t.deepEqual([...new Set(paths)], ["/", "/status.json"]);
  await t.throwsAsync(
    page.evaluate(() => (document.body.innerHTML = "<b>")),
    { message: /TrustedHTML/ },
  );
});

browserTest(
  "a bridge that hangs is not green, then lost, gets one request at a time, and is found again",
  async (t) => {
    const site = await openRig(t, new StatusRig({ table: { read: ["V:2"] } }));
    const { page, hanging } = site;
    site.isStalled = true;
    await until("a request to hang", () => hanging.size > 0);
    await page.clock.runFor(1500);
    t.is(await badgeClass(page), "pill");
    t.regex(await card(page, "V:2").innerText(), /Read [2-4] s ago/);
    await page.clock.runFor(2000);
    await reaches(page, "Connection lost");
    t.is(await reading(page, "V:2"), "–");
    t.true(hanging.size <= 1);
    site.isStalled = false;
    await reaches(page, "Live");
    t.regex(await reading(page, "V:2"), /^2\d\.\d V$/);
    t.false(await page.getByRole("alert").isVisible());
  },
);

browserTest("a page that is out of sight stops asking, and shows no old value", async (t) => {
  const { page, paths } = await openRig(t, new StatusRig({ table: { read: ["V:2"] } }));
  const setHidden = (value) =>
    page.evaluate((value) => {
      Object.defineProperty(document, "hidden", { value, configurable: true });
      document.dispatchEvent(new Event("visibilitychange"));
    }, value);
  // The marker follows any request that was already on its way.
  const askedSoFar = async () => {
    await page.evaluate(() => fetch("marker").then(() => {}));
    return paths.filter((path) => path === "/status.json").length;
  };
  await setHidden(true);
  const asked = await askedSoFar();
  await page.clock.runFor(60000);
  t.is(await askedSoFar(), asked);
  t.is(await reading(page, "V:2"), "–");
  await setHidden(false);
  await reaches(page, "Live");
});
