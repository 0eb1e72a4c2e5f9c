import { once } from "node:events";
import http from "node:http";
import test from "ava";
import { download, parseUrl } from "../../src/provision/install/download.ts";

async function serve(t, respond) {
  const server = http.createServer(respond).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.teardown(() => server.close().closeAllConnections());
  return Object.assign(server, { host: `127.0.0.1:${server.address().port}` });
}

test("it goes through the proxy, with its password, unless NO_PROXY lists the host", async (t) => {
  const origin = await serve(t, (_, response) => response.end("direct"));
  const proxy = await serve(t, ({ url }, response) => response.end(`proxied ${url}`));
  const tunnels = [];
  proxy.on("connect", ({ url, headers }, socket) => {
    tunnels.push([url, headers["proxy-authorization"]]);
    socket.end("HTTP/1.1 407 Proxy Authentication Required\r\n\r\n");
  });
  const [plain, secure] = ["http", "https"].map((scheme) => `${scheme}://${origin.host}/a.zip`);
  t.is(String(await download(plain, { http_proxy: proxy.host })), `proxied ${plain}`);
  t.is(String(await download(plain, { HTTP_PROXY: proxy.host, NO_PROXY: "example.com, 127.0.0.001" })), "direct");

  const HTTPS_PROXY = `http://ann:s3cret@${proxy.host}`;
  const { message } = await t.throwsAsync(download(secure, { HTTPS_PROXY }), { message: /proxy wants a name/ });
  t.notRegex(message, /s3cret/);
  await t.throwsAsync(download(secure, { HTTPS_PROXY, NO_PROXY: "127.0.0.1" }), { message: /SSL|EPROTO/ });
  t.deepEqual(tunnels, [[origin.host, `Basic ${btoa("ann:s3cret")}`]]);
  await t.throwsAsync(download(secure, { HTTPS_PROXY: "socks5://ann:s3cret@x" }), { message: /^HTTPS_PROXY must be/ });
});

test("a sign-in page is named, and not taken for a damaged file", async (t) => {
  const portal = await serve(t, ({ url }, response) => {
    if (url === "/login") response.end("\ufeff\n<!DOCTYPE html><title>Welcome</title>");
    else response.writeHead(url === "/a.zip" ? 511 : 302, { location: "/login" }).end();
  });
  for (const name of ["a.zip", "bootloader.bin"]) {
    await t.throwsAsync(download(`http://${portal.host}/${name}`, {}), { message: /Sign in to this network/ });
  }
});

test("a URL's padded numbers are decimal", (t) => {
  t.is(parseUrl("http://ann@192.000.002.043:8080/a.zip").host, "192.0.2.43:8080");
  t.is(parseUrl("http://[2001:db8::1]/a.zip").host, "[2001:db8::1]");
  t.is(parseUrl("http://192.0.2/a.zip"), null);
});
