import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import type { Config } from "../config/config.js";
import { distPath } from "../package-files.js";
import { statusTemplate } from "./template.js";

const COMMON_HEADERS = { "Cache-Control": "no-store", "X-Content-Type-Options": "nosniff" };
export const PAGE_HEADERS = { "Content-Type": "text/html; charset=utf-8", ...COMMON_HEADERS };
export const TEXT_HEADERS = { "Content-Type": "text/plain; charset=utf-8", ...COMMON_HEADERS };
export const METRICS_HEADERS = { "Content-Type": "text/plain; version=0.0.4; charset=utf-8", ...COMMON_HEADERS };
export const JSON_HEADERS = { "Content-Type": "application/json", ...COMMON_HEADERS };

/** The same for every bridge: all that is configured reaches it through /status.json. */
export function statusPage(): Buffer {
  return readFileSync(distPath("status.html"));
}

export function httpResponse(status: string, headers: object = {}, body: Buffer = Buffer.alloc(0)): Buffer {
  const lines = Object.entries({ ...headers, Connection: "close" }).map(([name, value]) => `${name}: ${value}\r\n`);
  return Buffer.concat([Buffer.from(`HTTP/1.1 ${status}\r\n${lines.join("")}\r\n`), body]);
}

/** What a board keeps in Storage: two whole HTTP responses, so that its bundle needs no headers of its own. */
export function statusFiles(config: Config): { page: Buffer; template: Buffer } {
  const page = gzipSync(statusPage(), { level: 9 });
  return {
    page: httpResponse("200 OK", { ...PAGE_HEADERS, "Content-Encoding": "gzip", "Content-Length": page.length }, page),
    template: httpResponse("200 OK", JSON_HEADERS, Buffer.from(statusTemplate(config, "board"))),
  };
}
