// npm run explore -- [DEPTH [REQUESTS]]: every order of up to DEPTH events, of which at most REQUESTS are requests.
import { explore } from "./search.js";
import { STARTS } from "./starts.js";

const DEFAULT_DEPTH = 5;
const DEFAULT_REQUESTS = 3;

const given = process.argv.slice(2).map(Number);
if (given.length > 2 || given.some((number) => !Number.isSafeInteger(number) || number < 0)) {
  console.error("Usage: npm run explore -- [DEPTH [REQUESTS]], with whole numbers.");
  process.exit(2);
}
const [depth = DEFAULT_DEPTH, requests = DEFAULT_REQUESTS] = given;

console.log(`Exploring up to ${depth} events, with up to ${requests} requests among them.`);
for (const [name, start] of Object.entries(STARTS)) {
  try {
    console.log(`From ${name}: ${explore(start, { depth, requests }).toLocaleString("en")} states.`);
  } catch (error) {
    console.error(`From ${name}: ${error.rule ? error.message : error.stack}`);
    process.exit(1);
  }
}
console.log(`No promise was broken, in ${process.uptime().toFixed()} s.`);
