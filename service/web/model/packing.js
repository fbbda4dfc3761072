// Bytes as compressed text that fits in an address or in a tab's storage.

const CHUNK_BYTES = 8192;
const through = (parts, stream) => new Response(new Blob(parts).stream().pipeThrough(stream));

export async function packed(content) {
  const bytes = new Uint8Array(await through([content], new CompressionStream("deflate")).arrayBuffer());
  let text = "";
  for (let at = 0; at < bytes.length; at += CHUNK_BYTES) text += String.fromCharCode(...bytes.subarray(at, at + CHUNK_BYTES));
  return btoa(text).replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "");
}

/** A `Response`, to be read as JSON or as a blob. */
export function unpacked(text) {
  const bytes = Uint8Array.from(atob(text.replaceAll("-", "+").replaceAll("_", "/")), (each) => each.charCodeAt(0));
  return through([bytes], new DecompressionStream("deflate"));
}
