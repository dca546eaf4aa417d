// A client for an asktell server. The operations and their fields are in docs/wire.md.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Worker } from "node:worker_threads";
import { Request } from "zeromq";

const FIRST_WAIT_MS = 5000;
const LONGEST_WAIT_MS = 60000;

/** `code` is one of the wire's error codes, "no_reply", or "client" for a fault here. */
export class AsktellError extends Error {
  name = "AsktellError";

  constructor({ code, message }) {
    super(message);
    this.code = code;
  }
}

export class Client {
  #endpoint;
  #timeoutMs;
  #options;
  #header;
  #socket;
  #renewer;
  #requests = 0;
  #lastCall = Promise.resolve();
  #heldSince = new Map();

  /**
   * @param {string} endpoint
   * @param {object} [options]
   * @param {string} [options.study] may be left out while the server holds just one
   * @param {number} [options.timeout] seconds for which a request is repeated
   * @param {string} [options.keys] the folder that `asktell keys` wrote
   */
  constructor(endpoint, { study, timeout = 300, keys } = {}) {
    this.#endpoint = endpoint;
    this.#timeoutMs = timeout * 1000;
    this.#options = { linger: 0, ipv6: endpoint.includes("["), ...(keys && curveOptions(keys)) };
    this.#header = { study, worker: randomUUID() };
    this.#connect();
  }

  /** Any operation of the wire. Calls may overlap, and are sent one at a time. */
  call(op, fields = {}, timeoutMs = this.#timeoutMs) {
    const reply = this.#lastCall.then(() => this.#repeat(op, fields, timeoutMs));
    this.#lastCall = reply.catch(() => {});
    return reply;
  }

  /** Create the study, or join it if it is there. */
  async create(problem, search = {}) {
    this.#header.instance = undefined;
    await this.call("create", { problem, search });
  }

  /** Wait for a candidate, whose lease is then renewed until it is told. Null once the study is done. */
  async ask() {
    if (!this.#header.instance) {
      // Keeps this study's results out of a later one of the same name.
      const { study, instance } = await this.call("describe");
      Object.assign(this.#header, { study, instance });
    }
    for (;;) {
      const { candidates, done, lease, retry = 0 } = await this.call("ask", { n: 1 });
      if (candidates.length) {
        this.#heldSince.set(candidates[0].id, performance.now());
        this.#renewHeld(lease);
        return candidates[0];
      }
      if (done) return null;
      await sleep(retry * 1000);
    }
  }

  tell(candidate, outputs) {
    return this.#finish({ id: candidate.id, outputs });
  }

  fail(candidate, reason) {
    return this.#finish({ id: candidate.id, error: String(reason ?? "") || "the run failed" });
  }

  /** Run `simulate(values, seed)`, which may be async, until the study is done. What it throws is a failed run. */
  async work(simulate) {
    for (let candidate; (candidate = await this.ask()); ) {
      let outputs;
      try {
        outputs = await simulate(candidate.values, candidate.seed);
      } catch (error) {
        await this.fail(candidate, error);
        continue;
      }
      await this.tell(candidate, outputs);
    }
  }

  async close() {
    const renewer = this.#renewer;
    this.#renewer = undefined;
    this.#socket.close();
    if (renewer) {
      renewer.ref();
      renewer.postMessage(null);
      await once(renewer, "exit");
    }
  }

  async #finish(result) {
    // A result is worth waiting for at least as long as it took to get.
    const took = performance.now() - (this.#heldSince.get(result.id) ?? Infinity);
    try {
      await this.call("tell", { results: [result] }, Math.max(this.#timeoutMs, took));
    } finally {
      if (this.#heldSince.delete(result.id) && this.#renewer) this.#renewHeld();
    }
  }

  #renewHeld(lease) {
    if (!this.#renewer) {
      const workerData = { endpoint: this.#endpoint, options: this.#options };
      this.#renewer = new Worker(new URL("renewer.js", import.meta.url), { workerData });
      this.#renewer.unref();
    }
    const { study, instance } = this.#header;
    this.#renewer.postMessage({ lease, request: { op: "renew", study, instance, ids: [...this.#heldSince.keys()] } });
  }

  async #repeat(op, fields, timeoutMs) {
    const request = JSON.stringify({ op, ...this.#header, request: ++this.#requests, ...fields });
    const deadline = performance.now() + timeoutMs;
    for (let wait = FIRST_WAIT_MS; ; wait = Math.min(2 * wait, LONGEST_WAIT_MS)) {
      const left = Math.max(1, Math.ceil(deadline - performance.now()));
      const reply = await this.#exchange(request, Math.min(wait, left));
      if (reply?.ok) return reply;
      const error = reply?.error ?? { code: "no_reply", message: `no reply from ${this.#endpoint}` };
      const again = reply ? error.code === "storage" && left > FIRST_WAIT_MS : left > wait;
      if (!again) throw new AsktellError(error);
      console.error(`asktell: ${error.message}; trying again`);
      if (reply) await sleep(FIRST_WAIT_MS);
    }
  }

  async #exchange(request, waitMs) {
    this.#socket.sendTimeout = this.#socket.receiveTimeout = waitMs;
    try {
      await this.#socket.send(request);
      const [reply] = await this.#socket.receive();
      return JSON.parse(reply.toString());
    } catch (error) {
      if (error.code !== "EAGAIN" || this.#socket.closed) throw error;
      // A new socket drops the late reply, and a connection that died in silence.
      this.#socket.close();
      this.#connect();
      return null;
    }
  }

  #connect() {
    this.#socket = new Request(this.#options);
    try {
      this.#socket.connect(this.#endpoint);
    } catch (error) {
      this.#socket.close();
      throw new AsktellError({ code: "client", message: `cannot connect to ${this.#endpoint}: ${error.message}` });
    }
  }
}

function curveOptions(folder) {
  const key = (file, name) => {
    const path = join(folder, file);
    const found = readFileSync(path, "utf8").match(new RegExp(`${name} *= *"(.{40})"`));
    if (!found) throw new Error(`${path} has no ${name}`);
    return found[1];
  };
  return {
    curveServerKey: key("server.key", "public-key"),
    curvePublicKey: key("client.key_secret", "public-key"),
    curveSecretKey: key("client.key_secret", "secret-key"),
  };
}
