// Sizes the generated sample home through a client typed from the OpenAPI schema.
// npm ci && npm run build && node build/size.js [URL]
import createClient from "openapi-fetch";
import type { paths } from "./build/schema.js";

declare const process: { argv: string[] };

const client = createClient<paths>({ baseUrl: process.argv[2] ?? "http://127.0.0.1:8000" });
const { data: job, error } = await client.POST("/v1/jobs/shortfall", {
  params: { header: { prefer: "wait=60" } },
  body: { site: { dataset_id: "sample" }, service_levels: [0.9, 0.99] },
});
if (!job?.result) throw new Error(error?.detail ?? `the job is ${job?.status}`);
for (const size of job.result.sizes) {
  console.log(size.service_level, size.capacity_kwh?.toFixed(1) ?? size.reason);
}
