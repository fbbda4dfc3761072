// The content of the meter files. The service keeps only what it read, so reading them in another way after a
// reload takes a copy. That is kept in the tab's session storage, which goes when the tab does.

import { packed, unpacked } from "./packing.js";

const PREFIX = "storage-sizer file ";
// A tab may store about 5 MB, and meter files shrink about tenfold.
const LARGEST_COPIED_BYTES = 40_000_000;
const contents = new Map();

export function keepContent(key, file) {
  contents.set(key, file);
}

/** Storage may be off or full. The page then asks for the file when it needs it. */
export async function storeCopy(key) {
  try {
    if (!contents.has(key) || contents.get(key).size > LARGEST_COPIED_BYTES || sessionStorage.getItem(PREFIX + key)) return;
    const text = await packed(contents.get(key));
    if (contents.has(key)) sessionStorage.setItem(PREFIX + key, text);
  } catch {
    // As above.
  }
}

/** Null if it is lost. */
export async function contentOf(key) {
  try {
    return contents.get(key) ?? (await unpacked(sessionStorage.getItem(PREFIX + key)).blob());
  } catch {
    return null;
  }
}

export function dropStoredCopies(isKept = () => false) {
  try {
    const keys = Object.keys(sessionStorage).filter((name) => name.startsWith(PREFIX));
    for (const name of keys) if (!isKept(name.slice(PREFIX.length))) sessionStorage.removeItem(name);
  } catch {
    // Storage is off, so it holds none.
  }
}

export function keepOnly(keys) {
  for (const key of contents.keys()) if (!keys.includes(key)) contents.delete(key);
  dropStoredCopies((key) => keys.includes(key));
}
