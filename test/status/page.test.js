/* global document */
import { once } from "node:events";
import { createServer } from "node:http";
import { PAGE_HEADERS, statusPage } from "../../src/status/files.ts";
import { card, fact, open, reaches, reading } from "../support/browser.js";
import { testWith } from "../support/peers.js";
import { freePort, startCli, until } from "../support/processes.js";
import { command, StatusRig } from "../support/status-rig.js";

const HOSTILE = "</script><img src=x onerror=1>";
const browserTest = testWith("chromium");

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

browserTest("flags have names, and a missing value says why", async (t) => {
  const rig = new StatusRig({ failsafe: { timeoutMs: 3600000 }, table: { read: ["A:1", "FF", "9/V:2"] } });
  rig.controller.read = (address) => (address & 31 ? 65436 : 0x1011);
  rig.connect().write(1, command("CG:2"), 100);
  const { page } = await openRig(t, rig, {}, "Unit not answering");
  await until("unit 9 to be dead", async () => (await fact(page, "Unit 9")) === "not answering");
  await until("a whole sweep", async () => /No reply \(exception 0B\)/.test(await card(page, "9/V:2").innerText()));
  t.is(await reading(page, "A:1"), "-10.0 A");
  t.is(await reading(page, "FF"), "overheat, emergency stop, bit 12");
  t.is(await reading(page, "9/V:2"), "–");
  t.is(await fact(page, "Unit 1, channel 2"), "leased");
  t.is(await fact(page, "Signal"), "-61 dBm, good");
  t.is(await fact(page, "Fast receive"), "off");
});

const badgeClass = (page) => page.getByRole("status").getAttribute("class");

browserTest("the badge is green only while no stop is pending, no unit is dead and no fault is set", async (t) => {
  const rig = new StatusRig({ table: { read: ["FF", "V:2"] } });
  const { page } = await openRig(t, rig);
  const shows = async (label, className, sentence) => {
    await reaches(page, label);
    t.is(await badgeClass(page), className);
    t.regex(await page.locator("#troubles").textContent(), sentence);
  };
  const client = rig.connect();
  await shows("Live", "pill good", /^$/);
  t.is(await card(page, "V:2").getByRole("heading").innerText(), "Battery voltage");

  client.write(1, command("EX"), 1);
  await shows("Fault", "pill bad", /^Unit 1 reports: emergency stop\.$/);
  client.write(1, command("MG"), 1);
  await shows("Live", "pill good", /^$/);

  rig.faults = () => ({ loseRequest: true });
  await shows("Unit not answering", "pill bad", /^Unit 1 is not answering\.$/);
  client.write(1, command("MS"), 2);
  await shows("Stop pending", "pill bad", /^Unit 1: the stop \(MS\) of motor 2 is not acknowledged yet\./);
  rig.faults = () => undefined;
  await shows("Live", "pill good", /^$/);
  const events = await page.locator("#events dd").allInnerTexts();
  t.true(events.includes("Answers come from unit 1 again."), events.join("\n"));
  t.regex(events.at(-1), /^An emergency stop \(EX\) stopped motor 1 of unit 1\./);
  t.true(events.some((event) => event.startsWith("No answer from unit 1.")));
});

browserTest("without FF in the table the badge is not green, and an absent register is named", async (t) => {
  const rig = new StatusRig({ table: { read: ["V:2", "A:3"] } });
  const { page } = await openRig(t, rig);
  t.is((await badgeClass(page)).trim(), "pill");
  t.regex(await fact(page, "Faults"), /add FF to table.read/);
  await until("the event", async () => /No answer for A:3 from unit 1/.test(await page.locator("#events").innerText()));
});

browserTest("configured text stays text, fits a phone, and nothing else is loaded", async (t) => {
  const rig = new StatusRig({ wifi: { ssid: HOSTILE, hostname: "w".repeat(31) }, table: { read: ["C:1", "D"] } });
  rig.controller.read = () => -(2 ** 31);
  rig.lastRestart = HOSTILE.repeat(3);
  const { page, paths } = await openRig(t, rig, { viewport: { width: 320, height: 640 } });
  t.is(await fact(page, "Wi-Fi"), HOSTILE);
  t.is(await fact(page, "Last restart"), HOSTILE.repeat(3));
  t.is(await page.locator("img").count(), 0);
  t.is(await page.evaluate(() => document.documentElement.scrollWidth), 320);
  t.deepEqual([...new Set(paths)], ["/", "/status.json"]);
  await t.throwsAsync(
    page.evaluate(() => (document.body.innerHTML = "<b>")),
    { message: /TrustedHTML/ },
  );
});

browserTest("a bridge that hangs counts as lost, gets one request at a time, and is found again", async (t) => {
  const site = await openRig(t, new StatusRig({ table: { read: ["V:2"] } }));
  const { page, hanging } = site;
  site.isStalled = true;
  await until("a request to hang", () => hanging.size > 0);
  await page.clock.runFor(3500);
  await reaches(page, "Connection lost");
  t.is(await reading(page, "V:2"), "–");
  t.true(hanging.size <= 1);
  site.isStalled = false;
  await reaches(page, "Live");
  t.regex(await reading(page, "V:2"), /^2\d\.\d V$/);
  t.false(await page.getByRole("alert").isVisible());
});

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
