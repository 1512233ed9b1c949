// Worker threads take turns through Atomics.wait, while libuv's pool compresses and hashes.
"use strict";
const assert = require("node:assert");
const crypto = require("node:crypto");
const { once } = require("node:events");
const { promisify } = require("node:util");
const { Worker, isMainThread, workerData } = require("node:worker_threads");
const zlib = require("node:zlib");

const WORKERS = 4;
const TURNS = 1000;
const JOBS = 100;

/** @param {{index: number, turn: Int32Array}} data */
function takeTurns({ index, turn }) {
  for (let mine = index; mine < WORKERS * TURNS; mine += WORKERS) {
    for (let now; (now = Atomics.load(turn, 0)) !== mine; ) Atomics.wait(turn, 0, now);
    Atomics.add(turn, 0, 1);
    Atomics.notify(turn, 0);
  }
}

/** @param {number} job @returns {Promise<void>} */
async function usePool(job) {
  const text = `job ${job} `.repeat(10000);
  const packed = await promisify(zlib.gzip)(text);
  assert.strictEqual((await promisify(zlib.gunzip)(packed)).toString(), text);
  const key = await promisify(crypto.pbkdf2)(text, "salt", 100, 16, "sha256");
  assert.deepStrictEqual(key, crypto.pbkdf2Sync(text, "salt", 100, 16, "sha256"));
}

/** @returns {Promise<void>} */
async function main() {
  const turn = new Int32Array(new SharedArrayBuffer(4));
  const exits = Array.from({ length: WORKERS }, (_, index) =>
    once(new Worker(__filename, { workerData: { index, turn } }), "exit"),
  );
  await Promise.all([...exits, ...Array.from({ length: JOBS }, (_, job) => usePool(job))]);
  assert.strictEqual(turn[0], WORKERS * TURNS);
  console.log("ok");
}

if (isMainThread) main();
else takeTurns(workerData);
