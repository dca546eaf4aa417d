// probe ENDPOINT TIMEOUT [KEYS]: see ACTS in test_languages.py.

import { readSync, writeSync } from "node:fs";
import { Client } from "./asktell.js";

function simulate({ act, text, size }, seed) {
  if (act === "raise") throw new Error(text);
  if (act === "garble") throw new Error("caf\ud83d");
  if (act === "mute") throw "";
  if (act === "forget") return { text };
  if (act === "block") {
    writeSync(1, "running\n");
    readSync(0, Buffer.alloc(1));
  }
  return { cost: act === "nan" ? NaN : size, text, seed };
}

const [endpoint, timeout, keys] = process.argv.slice(2);
const client = new Client(endpoint, { timeout: Number(timeout), keys });
try {
  await client.work(simulate);
} catch (error) {
  console.error(`${error.code}: ${error.message}`);
  process.exitCode = 1;
} finally {
  await client.close();
}
