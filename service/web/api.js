// The public API: keys, waiting out a busy or silent service, uploads and jobs.

import { askForKey } from "./key.js";

const MOST_RETRIES = 3;
// None at all, or a proxy's word that it got none.
const NO_ANSWER = [0, 502, 504];
// A poll is answered within the second that it asks to wait.
const POLL_PATIENCE_SECONDS = 10;
// Chosen by judgement: a poor mobile connection, and time to read the largest file.
const [SLOWEST_BYTES_PER_SECOND, READING_SECONDS] = [20_000, 120];
const COMPRESS_FROM_BYTES = 1_000_000;
let key = "";

/** `status` is 0 where the service gave no answer. */
export class ApiProblem extends Error {
  constructor(status, { code = "", text = "", errors = [] } = {}) {
    super(text);
    Object.assign(this, { status, code, errors });
  }
}

export const isCancelled = (error) => error.name === "AbortError";

export function pause(seconds, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    setTimeout(resolve, 1000 * seconds);
    signal?.addEventListener("abort", () => reject(signal.reason), { once: true });
  });
}

const send = (path, { headers, ...options }) =>
  fetch(`v1/${path}`, { ...options, headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) } });

/** The answer's `body`, or else its `problem`. One that hangs or breaks off, even partway, has the status 0. */
async function attempt(path, { signal, read = (response) => response.json(), ...options }, patienceSeconds) {
  const ending = new AbortController();
  const end = () => ending.abort();
  const timer = setTimeout(end, 1000 * patienceSeconds);
  signal?.addEventListener("abort", end);
  try {
    signal?.throwIfAborted();
    const response = await send(path, { ...options, signal: ending.signal });
    if (response.ok) return { body: await read(response) };
    const problem = new ApiProblem(response.status, (await response.json().catch(() => null)) ?? {});
    return { problem, waitSeconds: Math.min(Number(response.headers.get("Retry-After")) || 2, 60) };
  } catch {
    signal?.throwIfAborted();
    return { problem: new ApiProblem(0) };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", end);
  }
}

/**
 * `say` is told why the request is held up. An answer that was lost is asked for again if the request `isRepeatable`,
 * each time with twice the patience. Aborting `giveUp` lets the present attempt finish, and makes it the last.
 */
export async function request(path, { say, patienceSeconds = 30, isRepeatable = true, giveUp, ...options } = {}) {
  for (let [refusals, losses] = [0, 0]; ; ) {
    const { body, problem, waitSeconds } = await attempt(path, options, patienceSeconds * 2 ** losses);
    if (!problem) return body;
    if (problem.status === 401) {
      key = await askForKey(Boolean(key));
      if (key) continue;
    }
    if (isRepeatable && NO_ANSWER.includes(problem.status) && losses < MOST_RETRIES) {
      losses += 1;
      say?.(`The service did not answer. Trying again (${losses} of ${MOST_RETRIES})…`);
      await pause(2 ** losses / 2, giveUp ?? options.signal);
    } else if ([429, 503].includes(problem.status) && problem.code !== "storage_quota" && refusals++ < MOST_RETRIES) {
      say?.(`The service is busy. Trying again in ${waitSeconds} s…`);
      await pause(waitSeconds, giveUp ?? options.signal);
    } else throw problem;
  }
}

export const postJson = (path, body, options) =>
  request(path, { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" }, ...options });

/** Nobody waits for this, and what it misses expires by itself. */
export function discard(path) {
  send(path, { method: "DELETE" }).catch(() => {});
}

/** Meter files shrink about tenfold, which saves time and fits more under the upload limit. */
async function compressed(file) {
  if (file.size < COMPRESS_FROM_BYTES || !globalThis.CompressionStream) return file;
  const start = new Uint8Array(await file.slice(0, 2).arrayBuffer()).join();
  const isZipOrGzip = ["80,75", "31,139"].includes(start);
  return isZipOrGzip ? file : new Response(file.stream().pipeThrough(new CompressionStream("gzip"))).blob();
}

/** Names stay in the browser, since they often hold a meter number or an address. */
export async function upload(files, query, options) {
  const body = new FormData();
  for (const file of files) body.append("file", await compressed(file), "readings");
  const patienceSeconds = READING_SECONDS + body.getAll("file").reduce((sum, { size }) => sum + size, 0) / SLOWEST_BYTES_PER_SECOND;
  // Sent twice, it could leave a dataset that nobody can delete.
  return request(`datasets?${query}`, { method: "POST", body, patienceSeconds, isRepeatable: false, ...options });
}

/** The job once it has succeeded. Aborting `signal` cancels it on the service too. */
export async function runJob(kind, body, { signal, say, onProgress }) {
  const headers = {
    "Content-Type": "application/json",
    "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-"),
  };
  signal.throwIfAborted();
  // The submission is left to finish, since only its answer names the job to cancel.
  let job = await request(`jobs/${kind}`, { method: "POST", body: JSON.stringify(body), headers, say, giveUp: signal });
  try {
    signal.throwIfAborted();
    while (["queued", "running"].includes(job.status)) {
      job = await request(`jobs/${job.id}`, { headers: { Prefer: "wait=1" }, patienceSeconds: POLL_PATIENCE_SECONDS, signal, say });
      onProgress?.(job);
    }
  } catch (error) {
    discard(`jobs/${job.id}`);
    throw error;
  }
  if (job.status === "succeeded") return job;
  const error = job.error ?? { text: "The calculation was cancelled on the service." };
  throw new ApiProblem(409, { ...error, errors: error.field ? [error] : [] });
}
