// The public API: keys, waiting out a busy service, uploads and jobs.

import { askForKey } from "./key.js";

const MOST_RETRIES = 3;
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

function pause(seconds, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    setTimeout(resolve, 1000 * seconds);
    signal?.addEventListener("abort", () => reject(signal.reason), { once: true });
  });
}

async function send(path, { headers, ...options }) {
  try {
    return await fetch(
      `v1/${path}`,
      { ...options, headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) } },
    );
  } catch (error) {
    throw isCancelled(error) ? error : new ApiProblem(0);
  }
}

/** `say` is told why the request is held up. */
export async function request(path, { say, ...options } = {}) {
  for (let retries = 0; ; ) {
    const response = await send(path, options);
    if (response.ok) return response;
    const problem = new ApiProblem(response.status, await response.json().catch(() => ({})));
    if (problem.status === 401) {
      key = await askForKey(Boolean(key));
      if (key) continue;
    }
    const mayPass = [429, 503].includes(problem.status) && problem.code !== "storage_quota";
    if (!mayPass || retries++ === MOST_RETRIES) throw problem;
    const seconds = Math.min(Number(response.headers.get("Retry-After")) || 2, 60);
    say?.(`The service is busy. Trying again in ${seconds} s…`);
    await pause(seconds, options.signal);
  }
}

export const requestJson = async (path, options) => (await request(path, options)).json();

export const postJson = (path, body, options) =>
  requestJson(path, { method: "POST", body: JSON.stringify(body), headers: { "Content-Type": "application/json" }, ...options });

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
  return requestJson(`datasets?${query}`, { method: "POST", body, ...options });
}

/** The job once it has succeeded. Aborting `signal` cancels it on the service too. */
export async function runJob(kind, body, { signal, say, onProgress }) {
  const headers = {
    "Content-Type": "application/json",
    "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-"),
  };
  signal.throwIfAborted();
  // The submission is left to finish, since only its answer names the job to cancel.
  let job = await requestJson(`jobs/${kind}`, { method: "POST", body: JSON.stringify(body), headers, say });
  try {
    signal.throwIfAborted();
    while (["queued", "running"].includes(job.status)) {
      job = await requestJson(`jobs/${job.id}`, { headers: { Prefer: "wait=1" }, signal, say });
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
