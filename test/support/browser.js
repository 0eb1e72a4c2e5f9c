// The status page in Chromium.
import test from "ava";
import { chromium } from "playwright-core";
import { peerPath } from "./peers.js";
import { until } from "./processes.js";

const FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"];

let browser;
test.after.always(() => browser?.close());

/** The page's timers and dates run on, and `page.clock` can move them further. */
export async function open(t, port, options, path = "/") {
  browser ??= await chromium.launch({ executablePath: peerPath("chromium"), args: FLAGS });
  const page = await browser.newPage(options);
  t.teardown(() => page.close());
  page.on("pageerror", (error) => t.fail(error.message));
  await page.clock.install();
  await page.goto(`http://127.0.0.1:${port}${path}`);
  return page;
}

export const reaches = (page, state) =>
  until(state, async () => (await page.getByRole("status").textContent()) === state);
export const card = (page, name) => page.getByRole("listitem").filter({ has: page.getByText(name, { exact: true }) });
export const reading = (page, name) => card(page, name).locator(".reading").innerText();
export const fact = (page, term) => page.locator(`dt:text-is("${term}") + dd`).innerText();
