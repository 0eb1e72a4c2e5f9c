// Downloads through whatever stands between this computer and the internet: a proxy, or a guest network's sign-in.
import { EnvHttpProxyAgent, fetch } from "undici";
import { decimalAddress, FOUR_NUMBERS } from "../../roboteq/target.js";
import { ExitCode, UserError } from "../../user-error.js";

/** Well above the archive that holds every board's build. */
export const MAX_BYTES = 256 * 1024 * 1024;
const LIMIT_MS = 10 * 60_000;
const NOT_FOUND = 404;
const SIGN_IN = "Sign in to this network with a browser, or download the file elsewhere and name it here.";
const STATUS_ADVICE: Record<number, string> = {
  407: "The proxy wants a name and a password, as in HTTPS_PROXY=http://NAME:PASSWORD@HOST:PORT.",
  511: SIGN_IN,
};

export const tooLarge = (source: string): UserError =>
  new UserError(`${source} is larger than any release of Espruino.`, ExitCode.Usage);

export const isWebPage = (content: Buffer): boolean =>
  /^\s*<(!doctype|html|head|body|meta|script|title|\?xml|!--)/i.test(content.toString("utf8", 0, 1024));

/** Null if it is no URL. A URL's own rules would take an address's padded numbers for octal. */
export function parseUrl(text: string): URL | null {
  const [, start, host, rest] = /^(https?:\/\/(?:[^/?#]*@)?)([^/?#:]*)(.*)$/is.exec(text) ?? [];
  const address = host && decimalAddress(host);
  return address ? URL.parse(start + address + rest) : null;
}

/** The value may hold a password, so no message shows it. */
function proxyIn(env: NodeJS.ProcessEnv, name: string): URL | undefined {
  const text = (env[name.toLowerCase()] || env[name])?.trim();
  const url = text && parseUrl(text.includes("://") ? text : `http://${text}`);
  if (url !== null) return url || undefined;
  throw new UserError(`${name} must be as in http://HOST:PORT, where HOST is ${FOUR_NUMBERS}.`, ExitCode.Usage);
}

function causeOf(error: unknown): string {
  const { cause, code, message } = error as NodeJS.ErrnoException;
  return cause ? causeOf(cause) : typeof code === "string" && !code.startsWith("UND_") ? code : message;
}

function explain(url: string, error: unknown, hasProxy: boolean): UserError {
  const cause = causeOf(error);
  const status = /(?:HTTP |\()(\d{3})\b/.exec(cause)?.[1];
  const advice =
    STATUS_ADVICE[Number(status)] ??
    (/CERT|SIGNATURE/.test(cause)
      ? `A sign-in page or a proxy may be answering in its place. ${SIGN_IN} NODE_EXTRA_CA_CERTS names a company's own certificate.`
      : hasProxy
        ? "It goes through the proxy in HTTPS_PROXY or HTTP_PROXY, unless NO_PROXY lists the host."
        : "If this network needs a proxy, set HTTPS_PROXY.");
  return new UserError(`Could not download ${url}: ${cause}. ${advice}`, ExitCode.Unreachable);
}

/** Undefined if the server has no such file. */
export async function download(url: string, env = process.env): Promise<Buffer | undefined> {
  const [httpProxy, httpsProxy] = ["HTTP_PROXY", "HTTPS_PROXY"].map((name) => proxyIn(env, name)?.href ?? "");
  const noProxy = (env.no_proxy || env.NO_PROXY || "").replace(/[^\s,:]+/g, (host) => decimalAddress(host) ?? host);
  const dispatcher = new EnvHttpProxyAgent({ httpProxy, httpsProxy, noProxy, proxyTunnel: false });
  const pieces: Uint8Array[] = [];
  let size = 0;
  try {
    const response = await fetch(url, { dispatcher, signal: AbortSignal.timeout(LIMIT_MS) });
    if (response.status === NOT_FOUND) return undefined;
    if (!response.ok) throw new Error(`HTTP ${response.status}`);
    for await (const piece of response.body ?? []) {
      if ((size += piece.length) > MAX_BYTES) throw tooLarge(url);
      pieces.push(piece);
    }
    const content = Buffer.concat(pieces);
    if (!isWebPage(content)) return content;
    const problem = `${url} gave a web page from ${new URL(response.url).host}, not a file: probably a sign-in page.`;
    throw new UserError(`${problem} ${SIGN_IN}`, ExitCode.Unreachable);
  } catch (error) {
    throw error instanceof UserError ? error : explain(url, error, Boolean(httpProxy || httpsProxy));
  } finally {
    await dispatcher.destroy();
  }
}
